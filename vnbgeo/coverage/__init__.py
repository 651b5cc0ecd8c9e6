"""Which stations reach which points, and how well."""

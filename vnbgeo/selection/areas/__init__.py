"""Planning by area: a large problem as pieces of the ordinary size. docs/areas.md says how and why."""

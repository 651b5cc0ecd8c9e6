"""Planning by area: a large problem as pieces of the ordinary size. docs/search.md says how and why."""

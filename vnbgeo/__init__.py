"""Choose which mobile base stations to lease, prove the choice, and slice them among services."""

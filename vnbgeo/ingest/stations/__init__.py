"""Station inventories."""

"""`ga` under best-server association and disk coverage, where the exact cells are the model itself."""

"""The jobs, as plain functions. The Prefect flows and the direct calls both run these."""

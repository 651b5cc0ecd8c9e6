"""Prefect flows, installed as `vnbgeo.flows`. Each runs a job of `vnbgeo.jobs`, a task for every step."""

import os

# Prefect reads its settings on import, so these come first. What the user has set stands.
for _name, _value in {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    # Prefect's servers otherwise let the pages of any web site read their answers.
    "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": "none",
    # With no API configured, start the temporary server, and allow for a busy machine.
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
}.items():
    os.environ.setdefault(_name, _value)

"""Pages that show the store, installed as `vnbgeo.dashboards`. They read the published database alone."""

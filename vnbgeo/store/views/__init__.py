"""The views that users query. Their names and columns are a public promise; the tables are not."""

from vnbgeo.store.views import backtests, days, histories, operation, provenance, selections

# A view may build on any before it. Each must also run in DuckDB 1.5, which cannot read a stored `if()`.
VIEWS = (
    *selections.VIEWS,
    *operation.VIEWS,
    *backtests.VIEWS,
    *days.VIEWS,
    *histories.VIEWS,
    *provenance.VIEWS,
)

"""Everything that vnbgeo keeps, in DuckDB."""

from vnbgeo.store.commit import Commit
from vnbgeo.store.store import Store

__all__ = ["Commit", "Store"]

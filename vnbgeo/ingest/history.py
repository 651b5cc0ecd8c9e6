"""A study's history, for a backtest."""

from collections.abc import Iterator
from contextlib import contextmanager

from vnbgeo.demand.history import History
from vnbgeo.ingest.coordinates import Area
from vnbgeo.ingest.notes import Notes
from vnbgeo.ingest.read import InventoryReader
from vnbgeo.ingest.streams import open_streams
from vnbgeo.study import Study


@contextmanager
def open_history(study: Study, planned: Area, notes: Notes) -> Iterator[History]:
    """Every step of every service, whatever its `over_time`. The arguments are as for `open_streams`."""
    with open_streams(study, study.services, planned, notes, InventoryReader(study).stations_near) as history:
        yield history

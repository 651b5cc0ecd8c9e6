"""Stations' signal rasters, into the store and back. Each is stored once, whatever inventories have it."""

import zlib
from collections.abc import Sequence

import numpy as np
from duckdb import DuckDBPyConnection as Connection

from vnbgeo.files.fingerprint import fingerprint
from vnbgeo.model.signals import Levels, Signals
from vnbgeo.store.commit import Commit
from vnbgeo.store.rows import rows_of

_LAYOUT = ("west", "south", "pixel_width_m", "pixel_height_m")
_SHAPE = ("row_count", "column_count")
_EFFORT = 3  # zlib's level; more makes little difference in size, and takes several times as long


def save_signals(commit: Commit, windows: Sequence[Signals | None]) -> list[str | None]:
    """The id of each. They hold one window apiece."""
    ids = [each and fingerprint(each.layout, each.shape, each.levels) for each in windows]
    stored = {row["signal_id"] for row in rows_of(commit.db, "SELECT signal_id FROM kept.signals")}
    new = {
        signal_id: each
        for signal_id, each in zip(ids, windows, strict=True)
        if each and signal_id not in stored
    }
    rows = (
        {
            "signal_id": signal_id,
            **dict(zip(_LAYOUT + _SHAPE, each.layout[0].tolist() + each.shape[0].tolist(), strict=True)),
            "levels": _packed(each.levels),
        }
        for signal_id, each in new.items()
    )
    commit.add_rows("signals", rows)
    return [each or None for each in ids]


def load_signals(db: Connection, ids: Sequence[str | None]) -> list[Signals | None]:
    query = "FROM kept.signals WHERE signal_id IN (SELECT unnest(?::VARCHAR[]))"
    windows = {
        row["signal_id"]: Signals(
            np.array([[row[name] for name in _LAYOUT]], float),
            np.array([[row[name] for name in _SHAPE]], np.int64),
            _unpacked(row["levels"]),
        )
        for row in rows_of(db, query, [each for each in ids if each])
    }
    return [windows[each] if each else None for each in ids]


def _packed(levels: Levels) -> bytes:
    """Neighbours differ little, so their differences are kept: all the low bytes, then all the high ones."""
    steps = np.diff(levels, prepend=np.int16(0)).astype("<i2")
    return zlib.compress(steps.view(np.uint8).reshape(-1, 2).T.tobytes(), _EFFORT)


def _unpacked(data: bytes) -> Levels:
    steps = np.frombuffer(zlib.decompress(data), np.uint8).reshape(2, -1).T.copy().view("<i2")
    return np.cumsum(steps.ravel(), dtype=np.int16)

"""Past each limit, at its true size, comes a refusal: in a process whose memory and time are capped."""

import gzip
import json
import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest

import vnbgeo
from tests.ingest.forms import as_zip
from vnbgeo.errors import InputError
from vnbgeo.runtime import limits

MEMORY_BYTES, CPU_S = 6 * 10**9, 120
STUDY = """
name = "large"
region = { bounds = [514000, 5034000, 515000, 5035000], crs = "EPSG:32632" }
inventories = [{ path = "stations", defaults = { cost = 1, capacity_mbps = 100, radius_m = 2000 } }]
services = [{ name = "data", points = 10, demand = { kind = "sslt", omega_max = 0.001, pixel_m = 100 } }]
selection = { alpha = 1, method = "greedy" }
"""
HERE = b"9.185,45.464"
FIELD = {"kind": "sslt", "omega_max": 0.001, "pixel_m": 100}
RATES = {"kind": "trace", "path": "trace", "unit": "mbps"}
TRACE = RATES | {"interval_s": 1, "time_format": "epoch"}
SESSIONS = RATES | {"interval_s": 1, "time_format": "epoch", "columns": {"time": "start", "end": "end"}}


def stations(count):
    return b"station_id,lon,lat\n" + b"".join(b"%d,%s\n" % (at, HERE) for at in range(count))


def trace(steps):
    """In two opposite corners of the region."""
    places = (b"9.1795,45.4595", b"9.1915,45.4677")
    return b"time,lon,lat,value\n" + b"".join(
        b"%d,%s,1\n" % (1_700_000_000 + at, places[at % 2]) for at in range(steps)
    )


def sessions(count):
    """Each lasts 60,000 seconds."""
    return b"start,end,lon,lat,value\n" + b"".join(
        b"1700000000,1700060000,%s,%d\n" % (HERE, at) for at in range(count)
    )


def lattice(path):
    east, north = np.divmod(np.arange(2240**2), 2240)
    table = pa.table({"x": 514_000.1 + east * 0.4, "y": 5_034_000.1 + north * 0.4, "value": east + 1})
    pyarrow.parquet.write_table(table, path)


def sparse(size):
    def write(path):
        with path.open("wb") as file:
            file.write(b'{"type": ' + b" " * 5000)
            file.truncate(size)

    return write


def parquet(rows, metadata=None, **cells):
    def write(path):
        block = pa.table({name: pa.repeat(cell, 100_000) for name, cell in cells.items()}, metadata=metadata)
        with pyarrow.parquet.ParquetWriter(path, block.schema) as file:
            for _ in range(rows // len(block) + 1):
                file.write_table(block)

    return write


def wide_sheet(path):
    book = openpyxl.Workbook()
    for row in range(1, 1000):
        book.active.cell(row, 16_000, "a")
    book.save(path)


def zipped(times):
    return as_zip({"a.zip": zipped(times - 1)}) if times else stations(1)


def written(make):
    return lambda path: path.write_bytes(make())


def points(rows):
    return parquet(rows, scenario=0, lon=9.185, lat=45.464, demand_mbps=1.0)


GEOARROW = {"geo": json.dumps({"primary_column": "at", "columns": {"at": {"encoding": "point"}}})}
NESTED = b"[" * 100_000 + b"]" * 100_000
# For each limit: the files that differ from the usual ones, and the keys that do.
CASES = [
    ("PIXELS", {}, {"services.0.demand.pixel_m": 0.01}),
    ("STATIONS", {"stations": written(lambda: stations(200_001))}, {}),
    ("POINTS", {}, {"services.0.points": 2 * 10**9}),
    ("POINTS", {"fixed": points(10**6)}, {"scenarios.path": "fixed"}),
    ("SCENARIO_POINTS", {}, {"scenarios.count": 2 * 10**9}),
    ("SCENARIO_POINTS", {"fixed": points(3 * 10**7)}, {"scenarios.path": "fixed"}),
    ("LINKS", {"stations": written(lambda: stations(1000))}, {"services.0.points": 10**6}),
    (
        "SEARCH_PAIRS",
        {"stations": written(lambda: stations(100_000))},
        {"services.0.points": 640, "scenarios.count": 1001},
    ),
    ("STEPS", {"trace": written(lambda: trace(70_000))}, {"services.0.demand": TRACE}),
    ("STEP_PIXELS", {"trace": written(lambda: trace(10_000))}, {"services.0.demand": TRACE | {"pixel_m": 1}}),
    (
        "SESSION_STEPS",
        {"trace": written(lambda: sessions(20_000))},
        {"services.0.demand": SESSIONS},
    ),
    (
        "PLACES",
        {"trace": lattice},
        {"services.0.demand": RATES | {"positions": "squares", "crs": "EPSG:32632"}},
    ),
    ("SERVICES", {}, {"services": [{"name": f"{at}", "points": 1, "demand": FIELD} for at in range(1001)]}),
    ("INVENTORIES", {}, {"inventories": [{"path": "stations"}] * 10_001}),
    ("VALIDATION_SCENARIOS", {}, {"validation.scenarios": 2 * 10**9}),
    ("VALIDATION_POINTS", {}, {"validation.scenarios": 10**6, "services.0.points": 10**6}),
    ("BATCHES", {}, {"certify.batches": 2 * 10**9}),
    ("POPULATION", {}, {"selection.thesis.population": 2 * 10**9}),
    (
        "GENES",
        {"stations": written(lambda: stations(3000))},
        {"selection.method": "ga-thesis", "selection.thesis.population": 100_000},
    ),
    ("TERMS", {}, {"services.0.demand.terms": 2 * 10**9}),
    ("TERM_PIXELS", {}, {"services.0.demand.terms": 10**6, "services.0.demand.pixel_m": 0.5}),
    ("WHOLE_NUMBER", {}, {"services.0.priority": -(10**30)}),
    ("SPAN_DAYS", {}, {"schedule.settle_s": 1e300}),
    ("STUDY_BYTES", {"study.toml": sparse(2**35)}, {}),
    ("FILE_BYTES", {"stations": sparse(2**37)}, {}),
    ("DOCUMENT_BYTES", {"stations": sparse(2**35)}, {}),
    ("PACKING_RATIO", {"stations": written(lambda: gzip.compress(b'{"' + b" " * 2**24) * 20)}, {}),
    ("ARCHIVE_FILES", {"stations": written(lambda: as_zip({f"{at}.csv": "" for at in range(100_001)}))}, {}),
    ("ARCHIVE_DEPTH", {"stations": written(lambda: zipped(50))}, {}),
    ("NESTING", {"stations": written(lambda: b'{"type": "Point", "coordinates": %s}' % NESTED)}, {}),
    ("NESTING", {"stations": written(lambda: b"<kml>" + b"<Folder>" * 100_000)}, {}),
    ("NESTING", {"study.toml": written(lambda: b"name = " + NESTED)}, {}),
    ("NESTING", {"study.toml": written(lambda: b"a." * 10**6 + b"a = 1")}, {}),
    ("ROW_CHARACTERS", {"stations": written(lambda: stations(1) + b"a" * 2**26)}, {}),
    ("COLUMNS", {"stations": written(lambda: b"lon,lat" + b",a" * 10**6 + b"\n" + HERE)}, {}),
    ("SHEET_CELLS", {"stations": wide_sheet}, {}),
    ("TABLE_ROWS", {"stations": parquet(2 * 10**7, GEOARROW, at={"x": 9.185, "y": 45.464})}, {}),
    ("TABLE_BYTES", {"stations": parquet(19 * 10**5, lon=9.185, lat=45.464, note="a" * 1500)}, {}),
    ("INVENTORY_ROWS", {"stations": parquet(6 * 10**7, lon=9.185, lat=45.464)}, {}),
    ("SHAPES", {"zones": parquet(10**7, wkt="POINT (9 45)")}, {"region": {"path": "zones"}}),
    (
        "BAD_ROWS",
        {"trace": written(lambda: trace(1) + b"1700000000,%s,NIL\n" % HERE * 2 * 10**6)},
        {"services.0.demand": TRACE | {"skip_bad_rows": True}},
    ),
]


def refusal_when_capped(folder, keys):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, resource.RLIM_INFINITY))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_S, resource.RLIM_INFINITY))
    try:
        vnbgeo.plan(folder / "study.toml", store=folder / "store", overrides=keys, prefect=False)
    except InputError as error:
        return str(error)
    return "nothing was refused"


@pytest.fixture
def other_process():
    """A new one for each case, since allocators keep their address space. The imports are made once."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__, "vnbgeo.api"])
    with ProcessPoolExecutor(1, context) as pool:
        yield pool


@pytest.mark.slow
@pytest.mark.parametrize(("name", "files", "keys"), CASES, ids=[name for name, _, _ in CASES])
def test_a_limit_is_kept(tmp_path, other_process, name, files, keys):
    usual = {"study.toml": written(STUDY.encode), "stations": written(lambda: stations(1))}
    for file, write in (usual | files).items():
        write(tmp_path / file)
    message = other_process.submit(refusal_when_capped, tmp_path, keys).result()
    for file in files:
        (tmp_path / file).unlink()
    limit = getattr(limits, name)
    assert f"{limit.what}, and the limit is {limit.most:,}; " in message


def test_every_limit_is_stated():
    page = (Path(__file__).parents[2] / "docs/limits.md").read_text(encoding="utf-8").lower()
    every = {name: each for name, each in vars(limits).items() if isinstance(each, limits.Limit)}
    stated = {name: f"| {each.what.lower()} | {each.most:,} |" in page for name, each in every.items()}
    assert [name for name in every if not stated[name]] == []

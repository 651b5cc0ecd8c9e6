"""A week of ten-minute frames, delivered fast, through kills, outages, bad files and inventory changes.

Jobs fork from this process once it is warm, and are killed at random moments. After every few kills one job
is left to finish, and its CPU time and the disk are measured. The exit status is 1 if any check fails.
"""

import argparse
import json
import multiprocessing
import os
import sys
import tempfile
import time
from collections import Counter
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import duckdb
import numpy as np
from pyproj import CRS

import vnbgeo
from benchmarks.timing import markdown_table
from vnbgeo.model import Grid, Raster
from vnbgeo.outputs.geotiff import write_geotiff
from vnbgeo.store import Store

WEEK, KILLS, STATIONS = 1008, 200, 24
ROUNDS_MEASURED, FRAMES_TIMED = 8, 4
START, STEP = datetime(2024, 1, 1, tzinfo=UTC), timedelta(minutes=10)
GRID = Grid(500_000.0, 5_000_000.0, 100.0, 100.0, 18, 12)
# Points are kept by the clock, which hardly moves here, so it is the window that keeps the last six hours'.
STUDY = """
name = "soak"
inventories = [{ path = "stations.csv", crs = "EPSG:32632" }]
selection = { method = "greedy", alpha = 2 }
scenarios = { count = 10 }
validation = { scenarios = 20 }
schedule = { settle_s = 0, certify = false }
drift = { reselect = true, window = 36, demand_shift = 1 }
retention = { point_days = 0 }
policies = { path = "outbox", plmn = { mcc = "001", mnc = "01" } }

[[services]]
name = "video"
points = 200
snssai = { sst = 1 }
demand = { kind = "raster", path = "demand.tif", unit = "mbps_per_km2", scale = 12 }
feed = { kind = "raster", path = "incoming/*.tif", unit = "mbps_per_km2", scale = 12, settle_s = 0 }

[[services]]
name = "voice"
points = 50
priority = 1
snssai = { sst = 2 }
demand = { kind = "raster", path = "demand.tif", unit = "mbps_per_km2", scale = 3 }
"""


class Measure(NamedTuple):
    frames: int
    cpu_s: float  # per frame
    databases_bytes: int  # private, published and spare
    compacted_bytes: int  # the same rows, written once into a new file

    @property
    def bloat(self) -> float:
        return self.databases_bytes / 3 / self.compacted_bytes


class World:
    """The providers and the feed, with all that goes wrong there."""

    def __init__(self, folder: Path, seed: int) -> None:
        self.folder, self.study, self.store = folder, folder / "study.toml", Store(folder / "store")
        self.rng = np.random.default_rng(seed)
        self.made, self.late = 0, list[int]()
        self.events = Counter[str]()
        self.down: int | None = None
        self.study.write_text(STUDY)
        self._write(folder / "demand.tif", 1.0)
        self.restock("whole")

    def restock(self, how: str) -> None:
        if how == "changed":
            self.down = int(self.rng.integers(STATIONS))
        rows = [
            f"s{each},P{each % 3},{GRID.west + 150 + 300 * (each % 6)},"
            f"{GRID.south + 150 + 300 * (each // 6)},450,3,1,{'down' if each == self.down else 'candidate'}\n"
            for each in range(STATIONS)
        ]
        header = "station_id,provider,x,y,radius_m,capacity_mbps,cost,status\n"
        text = {"half written": header + "".join(rows[:3]), "unreadable": "junk"}.get(how)
        (self.folder / "stations.csv").write_text(text or header + "".join(rows))

    def deliver(self, count: int, mishaps: bool = True) -> None:
        """The frames that were late, and that many new ones."""
        due, self.late = self.late, []
        for frame in due:
            self._write(self._path(frame), frame)
        for frame in range(self.made, self.made + count):
            path = self._path(frame)
            self._write(path, frame)
            match self._one_of("late", "cut short", "repeated", "junk", "dated 2062", chance=0.015 * mishaps):
                case "late":
                    path.unlink()
                    self.late.append(frame)
                case "cut short":
                    os.truncate(path, 200)
                    self.late.append(frame)
                case "repeated":
                    self._write(path.with_stem(f"again-{path.stem}"), frame)
                case "junk":
                    path.with_stem(f"junk-{frame}").write_text("junk")
                case "dated 2062":
                    self._write(path.with_stem(path.stem.replace("2024", "2062", 1)), frame)
        self.made += count

    def upset_inventory(self) -> None:
        self.restock(self._one_of("changed", "half written", "unreadable", chance=0.05) or "whole")

    def _one_of(self, *events: str, chance: float) -> str | None:
        place = int(self.rng.random() / chance) if chance else len(events)
        if place >= len(events):
            return None
        self.events[events[place]] += 1
        return events[place]

    def _path(self, frame: int) -> Path:
        return self.folder / f"incoming/{START + frame * STEP:%Y%m%dT%H%M}Z.tif"

    def _write(self, path: Path, frame: float) -> None:
        daily = 0.9 + 0.3 * np.cos(2 * np.pi * frame / 144)
        density = daily * self.rng.lognormal(0, 0.2, (GRID.rows, GRID.columns))
        write_geotiff(path, Raster(GRID, density), CRS(32632))

    def slice(self) -> "vnbgeo.SliceResult":
        return vnbgeo.slice(self.study, store=self.store.layout.folder, prefect=False)

    def rows(self, query: str) -> list[list[Any]]:
        return vnbgeo.sql(query, store=self.store.layout.folder).rows


def killed_after(world: World, seconds: float) -> bool:
    """Jobs follow each other until the kill, so that it always meets one. False if one failed before."""

    def work() -> None:
        while True:
            world.slice()

    process = multiprocessing.get_context("fork").Process(target=work)
    process.start()
    time.sleep(seconds)
    process.kill()
    process.join()
    return process.exitcode == -9


def outbox_is_whole(world: World) -> bool:
    try:
        files = [json.loads(path.read_bytes()) for path in world.folder.glob("outbox/*.json")]
    except ValueError:
        return False
    ratios = [station["RRMPolicyRatio"] for file in files for station in file["stations"]]
    return all(sum(each["attributes"]["rRMPolicyMinRatio"] for each in station) == 100 for station in ratios)


def measure(world: World) -> tuple[Measure, float]:
    """Once all that is due has been sliced. Also returns the time per frame on the clock."""
    world.restock("whole")
    world.deliver(0)
    world.slice()
    world.deliver(FRAMES_TIMED, mishaps=False)
    cpu_s, clock_s = time.process_time(), time.perf_counter()
    world.slice()
    cpu_s, clock_s = time.process_time() - cpu_s, time.perf_counter() - clock_s
    layout, compacted = world.store.layout, world.folder / "compacted.duckdb"
    compacted.unlink(missing_ok=True)
    with duckdb.connect() as db:
        db.execute(f"ATTACH '{layout.private}' AS kept_store (READ_ONLY); ATTACH '{compacted}' AS copy")
        db.execute("COPY FROM DATABASE kept_store TO copy")
    size = sum(path.stat().st_size for path in (layout.private, layout.published, layout.spare))
    return Measure(world.made, cpu_s / FRAMES_TIMED, size, compacted.stat().st_size), clock_s / FRAMES_TIMED


def soak(world: World, frames: int, kills: int) -> tuple[list[Measure], dict[str, bool]]:
    vnbgeo.plan(world.study, store=world.store.layout.folder, prefect=False)
    rounds = min(ROUNDS_MEASURED, kills // 4)
    first, frame_s = measure(world)
    measures, survived, whole = [first], True, True
    for round in range(1, rounds + 1):
        count = kills * round // rounds - kills * (round - 1) // rounds
        due = frames * round // rounds - FRAMES_TIMED - world.made
        outage = due // 8  # frames pile up while no job runs, and then the feed's folder is gone for a while
        world.deliver(outage)
        incoming = world.folder / "incoming"
        away = incoming.rename(world.folder / "away")
        world.slice()
        away.rename(incoming)
        world.events["outage"] += 1
        for batch in world.rng.multinomial(due - outage, np.ones(count) / count):
            world.deliver(batch)
            world.upset_inventory()
            survived &= killed_after(world, world.rng.uniform(0, 1.5 * frame_s * due / count))
            whole &= outbox_is_whole(world)
        latest, frame_s = measure(world)
        measures.append(latest)
    return measures, {"No job failed": survived, "The ratios' files were whole after each kill": whole}


def final_checks(world: World, frames: int) -> dict[str, bool]:
    folder = world.store.layout.folder
    verified = vnbgeo.verify(store=folder)
    times = [observed_at for [observed_at] in world.rows("SELECT observed_at FROM slicings ORDER BY 1")]
    offered = world.rows(
        "SELECT count(*) FROM tenures JOIN candidates USING (selection_id) GROUP BY selection_id"
    )
    litter = ("store/**/.draft-*", "store/private/running/*", "store/private/*.scratch", "outbox/.*")
    return {
        "Each good frame is sliced once": times == [START + frame * STEP for frame in range(frames)],
        "`verify` passes, and rebuilds nothing": not (verified.faults or verified.rebuilt),
        "No selection was made on half an inventory": min(offered) == [STATIONS],
        "No alert is left open": not world.rows("FROM alerts WHERE ended_at IS NULL"),
        "No half-written file is left": not any(any(world.folder.glob(pattern)) for pattern in litter),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("frames", WEEK), ("kills", KILLS), ("seed", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options, began = parser.parse_args(), time.perf_counter()
    with tempfile.TemporaryDirectory() as name:
        world = World(Path(name), options.seed)
        measures, checks = soak(world, options.frames, options.kills)
        checks |= final_checks(world, options.frames)
        [[selections]] = world.rows("SELECT count(*) FROM tenures")
        [[cut_off]] = world.rows("SELECT count(*) FROM runs WHERE error LIKE '%was killed%'")
    checks["The disk holds at most three times what is kept"] = all(each.bloat <= 3 for each in measures)
    rows = [
        [
            f"{each.frames:,}",
            f"{each.cpu_s * 1e3:.0f}",
            f"{each.databases_bytes / 2**20:.1f}",
            f"{each.bloat:.2f}",
        ]
        for each in measures
    ]
    print(
        markdown_table(
            ["Frames", "CPU per frame, ms", "Three databases, MiB", "Each ÷ compacted (goal 3)"], rows
        )
    )
    early, late = (median(each.cpu_s for each in part) for part in (measures[1:4], measures[-3:]))
    print(f"\nCPU per frame, late ÷ early: {late / early:.2f} (goal 1.5).")
    events = ", ".join(f"{count} {event}" for event, count in sorted(world.events.items()))
    seconds = time.perf_counter() - began
    print(f"{options.kills} kills, {cut_off} of them within a run, in {seconds:.0f} s.")
    print(f"{selections} selections were in force. Mishaps: {events}.\n")
    print(
        markdown_table(
            ["Check", "Holds"], [[name, "yes" if holds else "NO"] for name, holds in checks.items()]
        )
    )
    sys.exit(not all(checks.values()))


if __name__ == "__main__":
    main()

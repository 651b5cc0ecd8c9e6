"""Plans on real histories, each as a whole command in a process of its own.

The backtest is over all steps, as observed. `year` repeats Helsinki's three weeks for 8,760 hours.
"""

import argparse
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import vnbgeo
from benchmarks.backtest import YEAR, write_history
from benchmarks.timing import in_own_process, markdown_table, measured, reference_data

HEADER = [
    "Plan",
    "Lease cost",
    "Bound",
    "Served, held out",
    "Time at target",
    "Met",
    "Backtest",
    "Seconds",
    "Peak, GiB",
]
PARTS = ["helsinki", "quarter", "year"]


def planned(name: str, study: Path, keys: dict[str, Any]) -> list[str]:
    with tempfile.TemporaryDirectory() as store:
        where: dict[str, Any] = {"store": store, "overrides": keys, "prefect": False}
        usage, plan = measured(partial(vnbgeo.plan, study, **where))
        replayed = vnbgeo.backtest(study, selection=plan.selection_id, **where).satisfaction
    [service] = plan.validation.services.values()

    def with_limit(share: float | None, interval: tuple[float, float] | None) -> str:
        return f"{share:.2%} (at least {interval[0]:.2%})" if interval else ""

    return [
        name,
        f"{plan.lease_cost:.2f}",
        f"{plan.validation.lower_bound:.2f}",
        with_limit(service.satisfaction, service.satisfaction_interval),
        with_limit(service.availability, service.availability_interval),
        "yes" if service.target_met else "no",
        f"{replayed:.2%}",
        f"{usage.wall_s:.0f}",
        f"{usage.peak_gib:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parts, studies, rows = parser.parse_args().parts, reference_data() / "studies", []
    helsinki = studies / "helsinki/study.toml"
    if "helsinki" in parts:
        rows.append(in_own_process(planned, "Helsinki", helsinki, {}))
    if "quarter" in parts:
        rows.append(in_own_process(planned, "Milan's quarter", studies / "milan/quarter.toml", {}))
    if "year" in parts:
        with tempfile.TemporaryDirectory() as name:
            in_own_process(
                write_history, helsinki.with_name("history.tif"), year := Path(name) / "year.tif", YEAR
            )
            keys = {"services.data.demand.path": str(year), "selection.time_limit_s": 120}
            rows.append(in_own_process(planned, "Helsinki, a year", helsinki, keys))
    print(markdown_table(HEADER, rows))


if __name__ == "__main__":
    main()

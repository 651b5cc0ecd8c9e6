"""Milan under best-server association: `ga` beside the bound, `greedy` and a plan made for `any`.

Each row is a whole `plan`, and its figures are that plan's own validation on fresh scenarios. Name studies as
arguments to run only those.
"""

import sys
import tempfile
from collections.abc import Iterator

import vnbgeo
from benchmarks.studies import REFERENCE
from benchmarks.timing import markdown_table, reference_data

LIMIT_S = {"milan-centre": 120, "milan-city": 600}
FRESH_SCENARIOS = {"milan-centre": 1000, "milan-city": 200}
RUNS = {
    "milan-centre": [("any", "ga"), ("best-server", "greedy"), ("best-server", "ga")],
    "milan-city": [("best-server", "ga")],
}
HEADER = (
    "Study",
    "Planned for",
    "Method",
    "Stations",
    "Served if steered",
    "Served by best servers",
    "Objective",
    "Bound",
    "Seconds",
)


def rows(study: str) -> Iterator[list[str]]:
    path = reference_data() / "studies" / REFERENCE[study]
    for association, method in RUNS[study]:
        keys = {
            "coverage.association": association,
            "selection.time_limit_s": LIMIT_S[study],
            "validation.scenarios": FRESH_SCENARIOS[study],
        }
        with tempfile.TemporaryDirectory() as store:
            plan = vnbgeo.plan(path, method=method, store=store, overrides=keys, prefect=False)
        judged = plan.validation
        yield [
            study,
            f"`{association}`",
            f"`{method}`",
            str(len(plan.station_ids)),
            f"{judged.satisfaction_any:.2%}",
            f"{judged.satisfaction_best_server:.2%}",
            f"{judged.objective:.2f}",
            f"{judged.lower_bound:.2f}",
            f"{plan.seconds:.0f}",
        ]


def main() -> None:
    studies = [name for name in LIMIT_S if name in sys.argv] or list(LIMIT_S)
    print(markdown_table(HEADER, [row for study in studies for row in rows(study)]))


if __name__ == "__main__":
    main()

"""How near `ga` comes to the best known selection, and how the plain sDEP does in ten times as long.

Each study is planned with five seeds, and every selection is judged on the same 4,000 fresh scenarios. The
best known is the best of all that were tried: the published selection, if there is one, the fast sDEP's on
many scenarios, and the runs in the table. The plain sDEP gets ten times the wall time of the slowest seed.
"""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

from benchmarks.studies import Case, hetnet, reference, uniform
from benchmarks.timing import markdown_table
from vnbgeo.selection import Selection, default_scenario_count, select
from vnbgeo.study.methods import SelectionSettings

SEEDS = range(1, 6)
FRESH_SCENARIOS = 4000
ORACLE = {"method": "sdep", "time_limit_s": 20.0, "gap": 1e-3}
ORACLE_POINTS = 25_000
PUBLISHED = {
    "uniform-60": "s00 s01 s06 s08 s10 s23 s30 s32 s34 s43 s50",
    "hetnet-75": "s00 s02 s04 s06 s11 s12 s13 s29 s39 s40 s43 s49 s64 s65 s70",
}
HEADER = (
    *(
        "Study",
        "Best known",
        "`ga`, best seed",
        "Worst seed",
        "Above best known (goal 1%)",
        "Slowest seed, s",
    ),
    *("Plain sDEP", "Its time, s"),
)


def chosen(case: Case, seed: int, keys: dict[str, Any], count: int | None = None) -> Selection:
    settings = SelectionSettings(alpha=case.alpha, **keys)
    scenarios = case.scenarios("selection", count or default_scenario_count(case.problem, settings), seed)
    return select(case.problem, scenarios, settings, seed)


def row(case: Case, runs: list[Selection], plain: Selection, oracle: Selection) -> list[str]:
    fresh = case.scenarios("fresh", FRESH_SCENARIOS)
    ours = [case.objective(run.leased, fresh) for run in runs]
    others = [plain.leased, oracle.leased, case.named(PUBLISHED.get(case.name, "").split())]
    theirs = [case.objective(leased, fresh) for leased in others]
    best = min(*ours, *theirs)
    return [
        *(case.name, f"{best:.3f}", f"{min(ours):.3f}", f"{max(ours):.3f}", f"{max(ours) / best - 1:.2%}"),
        *(
            f"{max(run.seconds for run in runs):.1f}",
            f"{theirs[0]:.3f}",
            f"{plain.seconds:.0f} ({plain.status})",
        ),
    ]


def main() -> None:
    cases = [*map(reference, PUBLISHED), uniform(11), uniform(12), hetnet(11), hetnet(12)]
    chosen(cases[0], 0, {}, count=5)  # loads the kernels
    runs = [[chosen(case, seed, {}) for seed in SEEDS] for case in cases]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:  # both solvers branch on one core
        plain, oracles = [], []
        for case, own in zip(cases, runs, strict=True):
            limit_s = 10 * max(run.seconds for run in own)
            plain.append(
                pool.submit(chosen, case, 1, {"method": "sdep", "solver": "pyomo", "time_limit_s": limit_s})
            )
            oracles.append(
                pool.submit(chosen, case, 1, ORACLE, ORACLE_POINTS // case.problem.services[0].points)
            )
    results = zip(cases, runs, plain, oracles, strict=True)
    print(markdown_table(HEADER, [row(case, own, a.result(), b.result()) for case, own, a, b in results]))


if __name__ == "__main__":
    main()

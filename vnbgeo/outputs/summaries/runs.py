"""Past runs, in words."""

from vnbgeo.outputs.wording import Summary, Table
from vnbgeo.results import RunsResult


def summarise_runs(result: RunsResult) -> Summary:
    rows = [
        [
            *(
                str(run.run_id),
                f"{run.started_at:%Y-%m-%d %H:%M}",
                run.study,
                run.kind,
                run.status,
                f"{run.seconds:.1f}",
            ),
            run.error
            or ", ".join(
                [
                    *(f"selection {each}" for each in run.selection_ids),
                    *(f"slicing {each}" for each in run.slicing_ids),
                    *([f"backtest {run.run_id}"] if run.kind == "backtest" else []),
                ]
            ),
        ]
        for run in result.runs
    ]
    table = Table(["Run", "Started (UTC)", "Study", "Job", "Status", "Seconds", "Outcome"], rows)
    return Summary("" if rows else "No runs", tables=[table] if rows else [], warnings=result.warnings)

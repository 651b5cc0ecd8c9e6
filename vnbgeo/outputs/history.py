"""Past runs and selections, in words."""

from vnbgeo.outputs.summaries import Summary, Table, number, stations_listed, with_interval
from vnbgeo.results import CompareResult, RunsResult, SelectionResult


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


def summarise_comparison(result: CompareResult) -> Summary:
    first, second = _figures(result.first), _figures(result.second)
    rows = [[name, first.get(name, ""), second.get(name, "")] for name in first | second]
    header = ["", f"Selection {result.first.selection_id}", f"Selection {result.second.selection_id}"]
    facts = {
        f"Added ({len(result.added)})": stations_listed(result.added),
        f"Dropped ({len(result.dropped)})": stations_listed(result.dropped),
        "Kept": f"{len(result.kept):,}",
    }
    return Summary(
        f"From {header[1].lower()} to {header[2].lower()}", facts, [Table(header, rows)], result.warnings
    )


def _figures(selection: SelectionResult) -> dict[str, str]:
    validation = selection.validation
    return {
        "Study": selection.study,
        "Method": selection.method,
        "Stations": f"{len(selection.station_ids):,}",
        "Lease cost": number(selection.lease_cost),
        "Validated objective": number(validation.objective),
        "Served": with_interval(validation.satisfaction, validation.satisfaction_interval),
        **{f"Served of {name}": f"{each.satisfaction:.2%}" for name, each in validation.services.items()},
        **{f"Paid to {name or 'unnamed'}": number(bill) for name, bill in selection.provider_bills.items()},
    }

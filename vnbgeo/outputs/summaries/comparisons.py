"""Two selections side by side, in words."""

from vnbgeo.outputs.headline import served_shares, validated_on
from vnbgeo.outputs.wording import (
    Summary,
    Table,
    money,
    number,
    share_or_dash,
    stations_listed,
    with_interval,
)
from vnbgeo.results import CompareResult, LeaseChange, SelectionResult

NOT_ALIKE = "not judged on the same"


def summarise_comparison(result: CompareResult) -> Summary:
    first, second = _figures(result.first), _figures(result.second)
    rows = [[name, first.get(name, ""), second.get(name, "")] for name in first | second]
    header = ["", f"Selection {result.first.selection_id}", f"Selection {result.second.selection_id}"]
    facts = {
        "Lease cost": signed_money(result.second.lease_cost - result.first.lease_cost),
        "Served": served_change(result),
        f"Added ({len(result.added)})": stations_listed(result.added),
        f"Dropped ({len(result.dropped)})": stations_listed(result.dropped),
        "Kept": f"{len(result.kept):,}",
    }
    return Summary(
        f"From {header[1].lower()} to {header[2].lower()}", facts, [Table(header, rows)], result.warnings
    )


def served_change(result: CompareResult | LeaseChange) -> str:
    if result.satisfaction_change is None:
        return f"{NOT_ALIKE}: they differ in {', '.join(result.differences)}"
    way = "each phone on its best server" if result.association == "best-server" else "phones steered"
    return f"{points(result.satisfaction_change)}, both validated on the same demand with {way}"


def change_sentence(change: LeaseChange) -> str:
    return (
        f"from selection {change.selection_id}: {len(change.added):,} added, "
        f"{len(change.dropped):,} dropped; lease cost {signed_money(change.lease_cost_change)}; "
        f"served {served_change(change)}"
    )


def signed_money(amount: float) -> str:
    """
    >>> signed_money(2.5), signed_money(-3), signed_money(0.3 - 0.1 - 0.2)
    ('+2.50', '-3', 'unchanged')
    """
    return "+" * (amount > 0) + money(amount) if round(amount, 7) else "unchanged"


def points(change: float) -> str:
    return f"{round(100 * change, 2) + 0.0:+.2f} points"


def _figures(selection: SelectionResult) -> dict[str, str]:
    validation, lowest = selection.validation, served_shares(selection)[0]
    return {
        "Study": selection.study,
        "Method": selection.method,
        "Goal": f"alpha = {selection.alpha:g}" if selection.goal == "alpha" else selection.goal,
        "Association": validation.association,
        "Stations": f"{len(selection.station_ids):,}",
        "Lease cost": money(selection.lease_cost),
        "Served, at the lowest": str(lowest),
        "Validated on": validated_on(validation),
        "Demand, Mbit/s": number(validation.demand_mbps) if validation.demand_mbps else "–",
        "Served by best servers": share_or_dash(validation.satisfaction_best_server),
        "Served if steered": share_or_dash(validation.satisfaction_any),
        "Served as planned": with_interval(validation.satisfaction, validation.satisfaction_interval),
        **{f"Served of {name}": f"{each.satisfaction:.2%}" for name, each in validation.services.items()},
        "Validated objective": number(validation.objective)
        + ", missing its targets" * bool(selection.shortfalls),
        **{f"Paid to {name or 'unnamed'}": money(bill) for name, bill in selection.provider_bills.items()},
    }

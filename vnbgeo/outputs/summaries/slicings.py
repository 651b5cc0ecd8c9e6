"""Slicings, and the new selection that they may lead to, in words."""

from vnbgeo.outputs.summaries.certificates import summarise_certificate
from vnbgeo.outputs.summaries.selections import summarise_plan
from vnbgeo.outputs.wording import MOST_LISTED, Summary, Table, number
from vnbgeo.results import ReselectResult, SliceResult, Slicing


def summarise_slicings(result: SliceResult) -> list[Summary]:
    count = len(result.slicings)
    title = f"{count:,} moment{'' if count == 1 else 's'} of demand sliced" if count else "No new frames"
    facts = {
        f"Drift ({', '.join(filter(None, (each.cause, each.service)))})": each.message
        for each in result.drifts
    }
    if count and result.slicings[-1].down:
        facts["Sliced around"] = ", ".join(result.slicings[-1].down)
    if under_ratios := _under_ratios(result.slicings):
        facts["Under the ratios in force"] = under_ratios
    if result.policy_files:
        facts["Ratios"] = str(result.policy_files[0].parent)
    summary = Summary(title, facts, [slicings_table(result.slicings)] if count else [], result.warnings)
    return [summary, *(summarise_reselection(result.reselection) if result.reselection else ())]


def _under_ratios(slicings: list[Slicing]) -> str:
    """Each service's satisfaction over the slicings that had earlier ratios, and beside it the ideal."""
    parts = []
    for name in slicings[0].services if slicings else ():
        rows = [
            (each.demand_mbps, each.served_mbps, each.served_under_ratios_mbps)
            for each in (slicing.services[name] for slicing in slicings)
            if each.demand_mbps and each.served_under_ratios_mbps is not None
        ]
        if rows:
            demand, ideal, served = map(sum, zip(*rows, strict=True))
            parts.append(f"{name} {served / demand:.2%} (ideal {ideal / demand:.2%})")
    return ", ".join(parts)


def slicings_table(slicings: list[Slicing]) -> Table:
    """The latest ones, if there are many."""
    rows = [
        [
            str(slicing.slicing_id),
            f"{slicing.observed_at:%Y-%m-%d %H:%M}",
            number(slicing.demand_mbps),
            *(f"{each.satisfaction:.2%}" for each in slicing.services.values()),
        ]
        for slicing in slicings[-MOST_LISTED:]
    ]
    return Table(["Slicing", "Observed (UTC)", "Mbit/s", *slicings[0].services], rows)


def summarise_reselection(result: ReselectResult) -> list[Summary]:
    outcome = "selected again" if result.plan and result.plan.adopted else "no new selection in force"
    title = f"{result.study}: {outcome}"
    return [
        Summary(title, {"Why": result.reason}),
        *([summarise_plan(result.plan)] if result.plan else []),
        *([summarise_certificate(result.certificate)] if result.certificate else []),
    ]

"""A frontier, in words."""

from vnbgeo.outputs.headline import needs_steering, validated_on
from vnbgeo.outputs.wording import Summary, Table, money, share_or_dash, with_interval
from vnbgeo.results import FrontierResult


def summarise_frontier(result: FrontierResult) -> Summary:
    steered = any(needs_steering(point.validation) for point in result.points)
    rows = [
        [
            str(point.selection_id),
            money(point.lease_cost),
            f"{point.stations:,}",
            *[share_or_dash(point.validation.satisfaction_best_server)] * steered,
            with_interval(point.validation.satisfaction, point.validation.satisfaction_interval),
            ", ".join(name for name, each in point.validation.services.items() if each.target_met),
        ]
        for point in result.points
    ]
    served = ["Served by best servers", "If steered (95% interval)"] if steered else ["Served (95% interval)"]
    table = Table(["Selection", "Lease cost", "Stations", *served, "Targets met"], rows)
    facts = {"Judged on": validated_on(result.points[0].validation)}
    return Summary(
        f"Frontier of {result.study}", facts | {"Plot": str(result.plot)}, [table], result.warnings
    )

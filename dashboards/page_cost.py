"""Validated satisfaction against lease cost, and what no selection can reach."""

from typing import Any

import pandas as pd

from vnbgeo.outputs.palette import INK, MAIN, MUTED, SOFT, TARGET
from vnbgeo.outputs.wording import number

from . import text, widgets
from .ceiling import JUDGED, ceiling, least_cost_of_targets, unbeaten
from .charts import DASHED, Spec, amount, draw, layer, share
from .source import Source

_TIPS = ("Selection", "Method", "Goal", "Cost", "Served")


def show(source: Source, study: str) -> None:
    judged = source.table(JUDGED, study)
    if judged.empty:
        text.note(widgets.NO_SELECTION)
        return
    selections = _of_one_problem(judged, study)
    selections["Goal"] = [_goal(row) for row in selections.itertuples()]
    is_steered = bool((selections["satisfaction_best_server"] < selections["satisfaction"] - 5e-5).any())
    _draw(selections, is_steered)
    text.aside(
        f"Each selection was validated on {selections['basis'].iloc[0]}, and whiskers are 95% "
        "intervals. The bound joins the mean-demand bounds of all these selections. Far from them it is "
        "loose; “vnbgeo frontier” adds more."
    )
    columns = {
        "selection_id": "Selection",
        "method": "Method",
        "Goal": "Goal",
        "stations": "Stations",
        "lease_cost": "Lease cost",
        **({"satisfaction_best_server": "On best servers"} if is_steered else {}),
        "satisfaction": "Served",
        "gap": "Gap, of its objective",
        "gap_high": "Certified gap, at most",
    }
    certified = source.table(
        "SELECT selection_id, arg_max(gap_high, run_id) AS gap_high FROM certificates GROUP BY 1"
    )
    rows = selections.merge(certified, how="left", on="selection_id")[list(columns)].rename(columns=columns)
    shares = dict.fromkeys(
        ["On best servers", "Served", "Gap, of its objective", "Certified gap, at most"], "percent"
    )
    widgets.table(rows, "cost-and-satisfaction", shares | {"Lease cost": "localized"})


def _of_one_problem(judged: pd.DataFrame, study: str) -> pd.DataFrame:
    newest_first = judged.sort_values(["in_force", "selection_id"], ascending=False)
    choices = {
        problem: f"Those of #{problem}: {len(own):,} of {len(judged):,} selections, "
        f"for {number(own['demand_mbps'].iloc[0])} Mbit/s"
        for problem, own in newest_first.groupby("problem", sort=False)
    }
    if len(choices) == 1:
        return judged
    return judged[judged["problem"] == widgets.choose("Demand and stations", choices, study)].copy()


def _goal(row: Any) -> str:
    if row.goal == "targets":
        return "targets"
    return f"budget {number(row.budget)}" if row.goal == "budget" else f"α = {number(row.alpha)}"


def _draw(selections: pd.DataFrame, is_steered: bool) -> None:
    least_cost = least_cost_of_targets(selections)
    targets = pd.DataFrame({"lease_cost": [] if least_cost is None else [least_cost]})
    costs = [*selections["lease_cost"], *targets["lease_cost"]]
    margin = 0.06 * max(costs) or 1.0
    left, right = max(0, min(costs) - 3 * margin), max(costs) + margin
    lowest = selections[["satisfaction_low", "satisfaction_best_server"]].min().min()
    floor = max(0.0, lowest - max(0.15 * (1 - lowest), 0.02))
    x = amount("lease_cost", "Lease cost", domain=[left, right], nice=False)
    y = share("satisfaction", "Demand served", domain=[floor, 1], nice=False)
    points = _described(selections)
    text.legend(
        [
            *[("dot", MAIN, "In force")] * bool(points["in_force"].any()),
            ("dot", SOFT, "Selection, with phones steered" if is_steered else "Selection"),
            *[("ring", MUTED, "The same, with each phone on its best server")] * is_steered,
            ("area", MUTED, "Beyond the bound: no selection can be here"),
            *[("upright", TARGET, "Meeting the targets costs at least this")] * len(targets),
        ]
    )
    data = {"bound": ceiling(selections, right), "targets": targets, "best": unbeaten(points)}
    draw(
        _layers(x, y),
        480,
        **data,
        points=points,
        alone=points if is_steered else points[:0],
        named=_apart(points, right - left, 1 - floor),
    )


def _described(selections: pd.DataFrame) -> pd.DataFrame:
    """That in force comes last, to be drawn on top."""
    return selections.assign(
        Selection=[f"#{each}" for each in selections["selection_id"]],
        Method=selections["method"],
        Cost=selections["lease_cost"].map(number),
        Served=selections["satisfaction"].map("{:.2%}".format),
        colour=selections["in_force"].map({True: MAIN, False: SOFT}),
    ).sort_values("in_force")


def _layers(x: Spec, y: Spec) -> list[Spec]:
    dot = {"size": 130, "opacity": 1, "stroke": INK, "strokeWidth": 1}
    label = {"align": "left", "dx": 8, "dy": 13, "color": INK}
    beyond = {"color": MUTED, "clip": True}
    low, high = y | {"field": "satisfaction_low"}, {"field": "satisfaction_high"}
    return [
        layer("bound", "area", beyond | {"opacity": 0.15}, x=x, y=y, y2={"datum": 1}),
        layer("bound", "line", beyond | {"strokeWidth": 1.5}, x=x, y=y),
        layer("targets", "rule", {"color": TARGET, **DASHED}, x=x),
        layer("best", "line", {"color": SOFT}, x=x, y=y),
        layer(
            "alone",
            "point",
            {"color": MUTED, "size": 110},
            _TIPS[:4],
            x=x,
            y=y | {"field": "satisfaction_best_server"},
        ),
        layer("points", "rule", {"color": INK}, x=x, y=low, y2=high),
        layer("points", "circle", dot, _TIPS, x=x, y=y, color={"field": "colour", "scale": None}),
        layer("named", "text", label, x=x, y=y, text={"field": "Selection"}),
    ]


def _apart(points: pd.DataFrame, width: float, height: float) -> pd.DataFrame:
    """The points whose labels would not run into one another, starting with that in force."""
    places: dict[Any, tuple[float, float]] = {}
    for row in points[::-1].itertuples():
        x, y = row.lease_cost / width, row.satisfaction / height
        if all(abs(x - other_x) > 0.04 or abs(y - other_y) > 0.04 for other_x, other_y in places.values()):
            places[row.Index] = x, y
    return points.loc[list(places)]

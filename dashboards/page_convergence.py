"""How a GA's population improved."""

import pandas as pd

from vnbgeo.outputs.headline import Figure
from vnbgeo.outputs.palette import INK, MAIN, SECOND
from vnbgeo.outputs.wording import number

from . import text, widgets
from .charts import DASHED, amount, dots, draw, layer
from .source import Source


def show(source: Source, study: str) -> None:
    evolved = set(source.table("SELECT DISTINCT selection_id FROM generations")["selection_id"])
    choices = {each: label for each, label in widgets.selections_of(source, study).items() if each in evolved}
    if not choices:
        text.note("No selection of this study has generations. “vnbgeo plan STUDY --method ga” makes one.")
        return
    selection_id = widgets.choose("GA selection", choices, study)
    [selection] = source.table("FROM selections WHERE selection_id = ?", selection_id).itertuples()
    generations = source.table(
        "SELECT generation, best_cost, mean_cost FROM generations WHERE selection_id = ? ORDER BY generation",
        selection_id,
    )
    best = generations["generation"][generations["best_cost"].idxmin()]
    widgets.headline(
        [
            Figure("Generations", f"{len(generations):,}", f"the best was found in generation {best:,}"),
            Figure("Seconds", f"{selection.seconds:,.1f}", "for selecting alone"),
            Figure("Ended", selection.status.replace("_", " "), f"on {selection.scenarios:,} scenarios"),
        ]
    )
    # Otherwise the GA has a measure of its own, which the selection's objective cannot be drawn against.
    if selection.method == "ga" and selection.goal != "targets":
        title = "Unserved Mbit/s" if selection.goal == "budget" else "Lease cost + α × unserved Mbit/s"
        _draw(generations, title, [selection.objective])
    else:
        _draw(generations, "Cost, in the GA's own measure", [])
    _list_stages(source, selection_id)


def _draw(generations: pd.DataFrame, title: str, final: list[float]) -> None:
    text.legend(
        [
            ("line", MAIN, "Best of the generation"),
            ("line", SECOND, "Mean of the population"),
            *[("dashes", INK, "The final selection")] * len(final),
        ]
    )
    x = amount("generation", "Generation", ",d", nice=False)
    x["axis"]["tickMinStep"] = 1
    best, mean = amount("best_cost", title), amount("mean_cost", title)
    rows = generations.assign(
        Generation=generations["generation"],
        Best=generations["best_cost"].map(number),
        Mean=generations["mean_cost"].map(number),
    )
    layers = [
        layer("rows", "line", {"color": SECOND}, x=x, y=mean),
        layer("rows", "line", {"color": MAIN, "strokeWidth": 2.5}, x=x, y=best),
        layer("final", "rule", {"color": INK, **DASHED}, y=best),
        layer("rows", "circle", dots(len(rows)), ("Generation", "Best", "Mean"), x=x, y=best),
    ]
    draw(layers, 400, rows=rows, final=pd.DataFrame({"best_cost": final}))


def _list_stages(source: Source, selection_id: int) -> None:
    stages = source.table(
        """SELECT stage, objective, len(station_ids) AS stations, seconds FROM stages
           WHERE selection_id = ? ORDER BY position""",
        selection_id,
    )
    rows = [
        [row.stage, number(row.objective), f"{row.stations:,}", f"{row.seconds:,.1f}"]
        for row in stages.itertuples()
    ]
    if rows:
        text.figures(["After the stage", "Objective", "Stations", "Seconds so far"], rows)

"""Every job that ran, and why the failed ones failed."""

import streamlit as st

from vnbgeo.outputs.palette import PROVIDER_COLOURS

from . import text, widgets
from .charts import amount, draw, layer, moment
from .source import Source

_COLOURS = {"done": text.MAIN, "interrupted": PROVIDER_COLOURS[0], "failed": text.TROUBLE}
_MOST_LISTED, _FAILURES_SPELT_OUT = 1000, 3


def show(source: Source, study: str) -> None:
    counts = source.table("SELECT status, count(*) AS runs FROM runs WHERE study = ? GROUP BY status", study)
    count_of = dict(zip(counts["status"], counts["runs"], strict=True))
    widgets.headline({status.capitalize(): f"{count_of.get(status, 0):,}" for status in _COLOURS})
    # Those that went wrong are taken apart from the rest, so that routine runs never crowd them out.
    runs = source.table(
        f"""SELECT run_id AS Run, strftime(started_at, '%Y-%m-%d %H:%M:%S') AS "Started (UTC)", kind AS Job,
                   status AS Status, round(seconds, 2) AS Seconds, error AS Error,
                   (SELECT string_agg(message, '; ') FROM warnings w WHERE w.run_id = r.run_id) AS Warnings,
                   epoch_ms(started_at)::DOUBLE AS at_ms
            FROM (
                FROM runs WHERE study = ?
                QUALIFY row_number() OVER (PARTITION BY status = 'done' ORDER BY run_id DESC) <= {_MOST_LISTED}
            ) r ORDER BY run_id DESC""",
        study,
    )
    failures = runs[runs["Status"] != "done"]
    for run in failures.fillna({"Error": ""}).head(_FAILURES_SPELT_OUT).to_dict("records"):
        text.trouble(
            f"Run {run['Run']}, {run['Job']}, {run['Status']} ({run['Started (UTC)']} UTC)\n{run['Error']}"
        )

    text.legend(("dot", colour, status.capitalize()) for status, colour in _COLOURS.items())
    marks = runs.assign(colour=runs["Status"].map(_COLOURS)).sort_values("Status")
    dots = layer(
        "runs",
        "circle",
        {"size": 90 if len(runs) < 200 else 30, "opacity": 0.9},
        ("Run", "Job", "Status", "Seconds"),
        x=moment("at_ms", padding=20),
        y=amount("Seconds", "Seconds taken", type="sqrt", zero=True),
        color={"field": "colour", "scale": None},
    )
    draw([dots], 240, runs=marks)
    only_failures = st.toggle("Only those that failed or were interrupted")
    widgets.table((failures if only_failures else runs).drop(columns="at_ms"), "runs", {})
    if len(runs) < counts["runs"].sum():
        text.aside(f"These are the latest {_MOST_LISTED:,} that were done, and as many that were not.")

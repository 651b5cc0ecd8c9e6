"""A short report: one HTML file that needs no other and runs no script."""

from base64 import b64encode
from dataclasses import replace
from html import escape
from pathlib import Path

from vnbgeo.files.writing import FileNames
from vnbgeo.outputs.backtest_chart import draw_backtest
from vnbgeo.outputs.backtests import Replay, summarise_backtest
from vnbgeo.outputs.contents import Contents, Moment, ServiceRecord
from vnbgeo.outputs.map import HEADING_SHARE
from vnbgeo.outputs.palette import INK, MUTED, TROUBLE
from vnbgeo.outputs.summaries import (
    Summary,
    Table,
    needs_steering,
    number,
    stations_listed,
    summarise_certificate,
    summarise_selection,
)

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CSS = f"""
body {{ font: 15px/1.5 system-ui, sans-serif; color: {INK}; background: white; max-width: 60rem;
       margin: 2.5rem auto; padding: 0 1.5rem; overflow-wrap: anywhere }}
h1 {{ font-size: 1.9rem; margin: 0 }}
h2 {{ font-size: 1.15rem; margin: 2.2rem 0 .6rem; break-after: avoid }}
header p, dt, th, .figures span {{ color: {MUTED}; font-weight: normal }}
header p {{ margin: 0 }}
figure {{ margin: 0; overflow: hidden }}
img {{ width: 100% }}
.map {{ margin-top: -{HEADING_SHARE:.1%} }} /* The page has a heading of its own. */
.figures {{ display: flex; flex-wrap: wrap; gap: .8rem; margin: 1.5rem 0 }}
.figures div {{ flex: 1 1 9rem; background: #F2F5F9; border-radius: 6px; padding: .7rem 1rem }}
.figures b {{ display: block; font-size: 1.55rem }}
dl {{ display: grid; grid-template-columns: fit-content(40%) 1fr; gap: .2rem 1.5rem; margin: 0 0 1rem }}
dd {{ margin: 0 }}
table {{ border-collapse: collapse; width: 100%; margin-bottom: 1rem; font-variant-numeric: tabular-nums }}
th, td {{ text-align: right; padding: .3rem .6rem; border-bottom: 1px solid #DDE3EA }}
th:first-child, td:first-child {{ text-align: left; padding-left: 0 }}
.warning {{ border-left: 3px solid {TROUBLE}; padding-left: .8rem }}
section {{ break-inside: avoid }}
"""


def write_report(path: Path, contents: Contents, names: FileNames) -> None:
    """The maps must be beside `path` already."""
    *sections, files = map(_section, _summaries(contents, names))
    if replay := contents.replay:
        summary = summarise_backtest(replay.backtest)
        if replay.backtest.backtest_id == contents.selection.selection_id:  # its table is above
            summary = replace(summary, title="Over the whole series", tables=[])
        sections.append(_section(summary) + _chart(draw_backtest(replay)))
    if contents.antennas.signal:
        picture = _picture(path.with_name(names.signal_map).read_bytes(), "map", "Map of the signal")
        sections.append(f"<section><h2>The best server's signal</h2>{picture}</section>")
    png = path.with_name(names.map).read_bytes()
    parts = [_picture(png, "map", "Map of the leased stations"), *sections, files]
    _write_page(path, contents.title, _standing(contents), _headline(contents), parts)


def write_backtest_report(path: Path, chart: Path, replay: Replay) -> None:
    """The `chart` is in the report, and is a file of its own too."""
    backtest, png = replay.backtest, draw_backtest(replay)
    chart.write_bytes(png)
    worst = min(each.worst_satisfaction for each in backtest.services.values())
    headline = [
        (f"{backtest.steps:,}", "steps, as observed"),
        (f"{backtest.satisfaction:.2%}", "of demand served"),
        (f"{worst:.2%}", "in a service's worst step"),
    ]
    _write_page(
        path,
        f"{backtest.study}: backtest {backtest.backtest_id}",
        f"What the stations of selection {backtest.selection_id} would have served, had none been down.",
        headline,
        [_chart(png), _section(replace(summarise_backtest(backtest), title="Who was served"))],
    )


def _write_page(
    path: Path, title: str, standing: str, headline: list[tuple[str, str]], parts: list[str]
) -> None:
    figures = "".join(
        f"<div><b>{escape(value)}</b><span>{escape(meaning)}</span></div>" for value, meaning in headline
    )
    body = "\n".join(parts)
    path.write_text(
        f"""<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<style>{_CSS}</style>
<header><h1>{escape(title)}</h1><p>{escape(standing)}</p></header>
<div class="figures">{figures}</div>
{body}
</html>
""",
        encoding="utf-8",
    )


def _picture(png: bytes, kind: str, meaning: str) -> str:
    source = f"data:image/png;base64,{b64encode(png).decode()}"
    return f'<figure><img class="{kind}" alt="{meaning}" src="{source}"></figure>'


def _chart(png: bytes) -> str:
    return _picture(png, "chart", "Satisfaction and demand, by time and by hour of the week")


def _standing(contents: Contents) -> str:
    selection = contents.selection
    if contents.moment:
        observed = f"{contents.moment.slicing.observed_at:%Y-%m-%d %H:%M}"
        return f"Demand observed at {observed} UTC, on the stations of selection {selection.selection_id}."
    past = "since replaced" if selection.adopted else "not put in force"
    standing = "in force when this was written" if contents.in_force else past
    return f"Made at {selection.created_at:%Y-%m-%d %H:%M} UTC; {standing}."


def _headline(contents: Contents) -> list[tuple[str, str]]:
    selection = contents.selection
    leases = [
        (f"{len(selection.station_ids):,}", f"of {len(selection.stations):,} stations leased"),
        (number(selection.lease_cost), "lease cost"),
    ]
    if contents.moment:
        slicing = contents.moment.slicing
        share = slicing.served_mbps / slicing.demand_mbps if slicing.demand_mbps else 1
        return [(number(slicing.demand_mbps), "Mbit/s asked for"), (f"{share:.2%}", "of it served"), *leases]
    gap = (f"{selection.validation.gap:.2%}", "above the lower bound")
    if contents.certificate and contents.certificate.gap_high < selection.validation.gap:
        gap = (f"{contents.certificate.gap_high:.2%}", "from optimal at most, with 95% confidence")
    served = [
        (f"{share:.2%}", f"served on {basis}" if selection.backtest else "of demand served")
        for share, basis in selection.served
    ]
    if needs_steering(selection.validation):
        served.append(
            (f"{selection.validation.satisfaction_best_server:.2%}", "if phones use their best server")
        )
    return [*leases, *served, gap]


def _summaries(contents: Contents, names: FileNames) -> list[Summary]:
    selection = summarise_selection(contents.selection)
    facts = {name: fact for name, fact in selection.facts.items() if name not in ("In force", "Providers")}
    files = {
        names.project: "The map, for QGIS 3.22 or later",
        names.geopackage: "Stations, cells, coverage and slicings, for any GIS",
        f"{names.total_demand}, {names.unserved}": "Demand, and the part expected to go unserved",
        **{file: f"Demand of {service}" for service, file in names.demands.items()},
    }
    if signal := contents.antennas.signal:
        files[names.signal] = f"The best server's signal, in {signal.unit}"
    if contents.moment and contents.moment.policies:
        files[names.policies] = "The slices as 3GPP RRMPolicyRatio objects, one file per provider"
    return [
        *([_moment(contents.moment)] if contents.moment else []),
        replace(selection, facts=facts),
        Summary("Bills by provider", tables=[_provider_bills(contents)]),
        *([replace(summarise_certificate(contents.certificate), tables=[])] if contents.certificate else []),
        *([_operation(contents.records)] if contents.records and not contents.moment else []),
        Summary("Files in this report's folder", files, warnings=contents.omissions),
    ]


def _provider_bills(contents: Contents) -> Table:
    selection = contents.selection
    providers = selection.cells["provider"].fillna("")
    rows = [
        [
            provider or "unnamed",
            f"{(providers == provider).sum():,}",
            number(selection.cells["capacity_mbps"][providers == provider].sum()),
            number(bill),
        ]
        for provider, bill in selection.provider_bills.items()
    ]
    return Table(["Provider", "Stations", "Capacity, Mbit/s", "Bill"], rows)


def _moment(moment: Moment) -> Summary:
    points = moment.points
    short = None if points is None else points["service"][points["short_mbps"] > 0]
    rows = [
        [
            name,
            number(each.demand_mbps),
            number(each.served_mbps),
            f"{each.satisfaction:.2%}",
            "none in force"
            if each.satisfaction_under_ratios is None
            else f"{each.satisfaction_under_ratios:.2%}",
            "no longer known" if short is None else f"{(short == name).sum():,}",
        ]
        for name, each in moment.slicing.services.items()
    ]
    header = ["Service", "Asked, Mbit/s", "Served, Mbit/s", "Share", "Under the last ratios"]
    table = Table([*header, "Points that went short"], rows)
    down = {"Sliced around": stations_listed(moment.slicing.down)} if moment.slicing.down else {}
    return Summary("Who was served", down, [table])


def _operation(records: list[ServiceRecord]) -> Summary:
    rows = [
        [
            each.service,
            f"{each.slicings:,}",
            f"{each.satisfaction:.2%}",
            f"{each.worst_satisfaction:.2%}",
            f"{each.missed:,}" if each.target_satisfaction else "no target",
        ]
        for each in records
    ]
    header = ["Service", "Slicings", "Served in all", "At worst", "Slicings under target"]
    return Summary("Slicings so far", tables=[Table(header, rows)])


def _section(summary: Summary) -> str:
    facts = "".join(f"<dt>{escape(name)}</dt><dd>{escape(fact)}</dd>" for name, fact in summary.facts.items())
    parts = [
        f"<h2>{escape(summary.title)}</h2>",
        f"<dl>{facts}</dl>" if facts else "",
        *map(_table, summary.tables),
        *(f'<p class="warning">{escape(warning)}</p>' for warning in summary.warnings),
    ]
    return f"<section>{''.join(parts)}</section>"


def _table(table: Table) -> str:
    def row(cell: str, texts: list[str]) -> str:
        return "<tr>" + "".join(f"<{cell}>{escape(text)}</{cell}>" for text in texts) + "</tr>"

    return f"<table>{row('th', table.header)}{''.join(row('td', each) for each in table.rows)}</table>"

"""The report of a selection or of one of its slicings: what it says first, and the order of the rest."""

from dataclasses import replace
from pathlib import Path

from vnbgeo.files.writing import FileNames
from vnbgeo.outputs.contents import Contents
from vnbgeo.outputs.headline import Figure, headline
from vnbgeo.outputs.report import leases, markup, service
from vnbgeo.outputs.report.backtest import backtest_section
from vnbgeo.outputs.summaries.certificates import summarise_certificate
from vnbgeo.outputs.summaries.selections import search_facts, steering_note
from vnbgeo.outputs.wording import joined, local_time, number


def write_report(path: Path, folder: Path, contents: Contents, names: FileNames) -> None:
    """The maps must be in the export's `folder` already."""
    selection, moment = contents.selection, contents.moment
    parts = [
        markup.warnings(_cautions(contents)),
        markup.picture((folder / names.map).read_bytes(), "map", "Map of the leased stations"),
        service.moment_section(moment) if moment else "",
        service.served_section(selection),
        service.unserved_section(contents),
        leases.bills_section(contents.schedule),
        leases.change_section(contents),
        _proof(contents),
        service.slicings_section(contents.records) if contents.records and not moment else "",
        backtest_section(contents.replay) if contents.replay else "",
        _assumptions(contents),
        _warnings(contents),
        _signal(folder / names.signal_map) if contents.antennas.signal else "",
        leases.schedule_section(contents, names.lease_schedule),
        _files(contents, names),
    ]
    markup.write_page(path, contents.title, _standing(contents), _figures(contents), parts)


def _standing(contents: Contents) -> str:
    selection = contents.selection
    if contents.moment:
        observed = local_time(contents.moment.slicing.observed_at, selection.timezone)
        return f"Demand observed at {observed}, on the stations of selection {selection.selection_id}."
    past = "since replaced" if selection.adopted else "not put in force"
    standing = "in force when this was written" if contents.in_force else past
    return f"Made at {local_time(selection.created_at, selection.timezone)}; {standing}."


def _figures(contents: Contents) -> list[Figure]:
    served, cost, *gap = headline(contents.selection, contents.certificate)
    if contents.moment is None:
        return [served, cost, service.demand_figure(contents), *gap]
    slicing = contents.moment.slicing
    share = slicing.served_mbps / slicing.demand_mbps if slicing.demand_mbps else 1
    return [
        Figure("Demand served", f"{share:.2%}", "at that moment, sliced ideally"),
        Figure("Demand, Mbit/s", number(slicing.demand_mbps), "asked for at that moment"),
        cost,
    ]


def _cautions(contents: Contents) -> list[str]:
    """What whoever signs must not miss."""
    selection = contents.selection
    cautions = list(selection.shortfalls)
    unmet = [name for name, each in selection.validation.services.items() if each.target_met is False]
    if unmet and not cautions:
        cautions.append(f"Validation does not bear out the target of {joined(unmet)}.")
    if selection.validation.gap is None and not selection.shortfalls:
        cautions.append("It costs more than the study's budget.")
    if note := steering_note(selection.validation):
        cautions.append(f"{note[0].upper()}{note[1:]}.")
    if weighty := contents.assumptions.weighty(len(selection.station_ids)):
        cautions.append(f"Assumed, not measured or quoted: {'; '.join(weighty)}.")
    return cautions


def _warnings(contents: Contents) -> str:
    told = [contents.assumptions.for_readers(each) for each in contents.selection.warnings]
    return markup.section("Warnings", markup.warnings(told)) if told else ""


def _proof(contents: Contents) -> str:
    parts = [
        markup.paragraph(
            "The objective is what the choice keeps low. The gap runs from it down to a bound that no "
            "selection can beat, so the best selection may save much less.",
            "note",
        )
        if contents.selection.validation.gap is not None
        else "",
        markup.facts(search_facts(contents.selection, certified=contents.certificate is not None)),
    ]
    if contents.certificate:
        summary = replace(summarise_certificate(contents.certificate), tables=[])
        parts += [markup.heading(summary.title), markup.summary(summary)]
    return markup.section("How good the choice is", *parts)


def _signal(png: Path) -> str:
    picture = markup.picture(png.read_bytes(), "map", "Map of the signal")
    return markup.section("The best server's signal", picture, kind="whole")


def _assumptions(contents: Contents) -> str:
    assumptions = contents.assumptions
    if assumptions.defaults is None:
        defaults = markup.paragraph(
            "Which stations took a default was not recorded for this selection. The inputs below name the "
            "defaults that the study offered."
        )
    elif assumptions.defaults:
        defaults = markup.table(assumptions.defaults_table())
    else:
        defaults = markup.paragraph("No station takes a default of the study's.")
    return markup.section(
        "What was assumed",
        markup.heading("Defaults for stations"),
        defaults,
        markup.heading("Inputs and their scales"),
        markup.table(assumptions.sources_table()),
        markup.heading("Settings that bear on the result"),
        markup.table(assumptions.settings_table(contents.selection.method)),
    )


def _files(contents: Contents, names: FileNames) -> str:
    files = {
        names.lease_schedule: "The lease schedule, by provider, site and station",
        names.project: "The map, for QGIS 3.22 or later",
        names.geopackage: "Stations, cells, coverage and slicings, for any GIS",
        f"{names.total_demand}, {names.unserved}": "Demand, and the part expected to go unserved",
        **{file: f"Demand of {service}" for service, file in names.demands.items()},
    }
    if signal := contents.antennas.signal:
        files[names.signal] = f"The best server's signal, in {signal.unit}"
    if contents.moment and contents.moment.policies:
        files[names.policies] = "The slices as 3GPP RRMPolicyRatio objects, one file per provider"
    return markup.section(
        "Files in this report's folder", markup.facts(files), markup.warnings(contents.omissions)
    )

"""What each picture shows, and its caption."""

from pathlib import Path

from vnbgeo.outputs.contents import Contents
from vnbgeo.outputs.ground import Ground, shortage_note
from vnbgeo.outputs.headline import served_shares
from vnbgeo.outputs.map import areas, marks
from vnbgeo.outputs.map.sheet import sheet
from vnbgeo.outputs.wording import local_time, money, number


def draw_map(path: Path, contents: Contents) -> None:
    """Demand, where it goes unserved and why, and the stations."""
    note = (
        "The ground is the plan's demand."
        if contents.moment
        else shortage_note(contents.selection.validation)
    )
    with sheet(path, contents, _outcome(contents), contents.ground, note) as (axes, key):
        key += marks.draw_leased(axes, contents)
        if contents.moment:
            key += marks.draw_moment(axes, contents, contents.moment)
        else:
            key += marks.draw_overloaded(axes, contents)
        key += marks.draw_idle(axes, contents)
        key += areas.draw_cells(axes, contents)
        key += areas.draw_holes(axes, contents)


def draw_signal_map(path: Path, contents: Contents, signal: Ground) -> None:
    leased = len(contents.selection.station_ids)
    caption = f"The best server's signal, with all {leased:,} leased stations working"
    with sheet(path, contents, caption, signal) as (axes, key):
        key += marks.draw_leased(axes, contents)
        key += areas.draw_cells(axes, contents)
        key += areas.draw_holes(axes, contents)


def _outcome(contents: Contents) -> str:
    selection = contents.selection
    if contents.moment:
        slicing = contents.moment.slicing
        return (
            f"{local_time(slicing.observed_at, selection.timezone)}: {number(slicing.served_mbps)} of "
            f"{number(slicing.demand_mbps)} Mbit/s served by selection {selection.selection_id}"
        )
    share, basis, _ = served_shares(selection)[0]
    return (
        f"{len(selection.station_ids):,} of {len(selection.stations):,} stations leased for "
        f"{money(selection.lease_cost)}; {share:.2%} of demand served {basis}"
    )

"""The report's sections on money: the bills, the change from the selection in force, and the schedule."""

from html import escape
from typing import Any

import pandas as pd

from vnbgeo.outputs.contents import Contents
from vnbgeo.outputs.report import markup
from vnbgeo.outputs.schedule import Schedule, changed_stations
from vnbgeo.outputs.summaries.comparisons import served_change, signed_money
from vnbgeo.outputs.wording import MOST_LISTED, Table, counted, money, number

_FEW_STATIONS = 20  # a schedule of more begins on a page of its own
_FEES = {"site_fee": "Site fees", "provider_fee": "Provider fee"}


def bills_section(schedule: Schedule) -> str:
    providers = schedule.providers
    fees = {name: heading for name, heading in _FEES.items() if providers[name].any()}
    amounts = ({"cost": "Station costs"} | fees if fees else {}) | {"total": "Total"}

    counts = ["sites"] * bool(schedule.stations["site_id"].notna().any()) + ["stations"]

    def line(name: str, sums: Any) -> list[str]:
        sizes = (f"{sums[each]:,.0f}" for each in counts)
        return [
            name,
            *sizes,
            number(sums["capacity_mbps"]),
            *(schedule.written(sums[each]) for each in amounts),
        ]

    rows = [line(each["provider"] or "unnamed", each) for each in providers.to_dict("records")]
    header = ["Provider", *map(str.title, counts), "Capacity, Mbit/s", *amounts.values()]
    total = line("All providers", providers.drop(columns="provider").sum())
    return markup.section(
        "What it costs",
        markup.paragraph(
            "In the inventories' own currency and period. The lease schedule at the end lists every station.",
            "note",
        ),
        markup.table(Table(header, rows, total=total if len(rows) != 1 else None)),
    )


def change_section(contents: Contents) -> str:
    selection, change = contents.selection, contents.change
    if change is None:
        return markup.section(
            "Change from the selection in force",
            markup.paragraph("No other selection was in force, so every lease is new."),
        )
    old = change.first
    facts = {
        "Stations": f"{len(change.added):,} added, {len(change.dropped):,} dropped, "
        f"{len(change.kept):,} kept",
        "Lease cost": f"{signed_money(selection.lease_cost - old.lease_cost)}, from {money(old.lease_cost)}",
        "Served": served_change(change),
    }
    is_short = len(change.added) + len(change.dropped) <= MOST_LISTED
    standing = "which it replaced" if selection.adopted else "which is in force"
    return markup.section(
        f"Change from selection {old.selection_id}, {standing}",
        markup.facts(facts),
        _changes(changed_stations(change))
        if is_short
        else markup.paragraph(
            "The lease schedule marks the stations added, and lists those dropped.", "note"
        ),
    )


def _changes(stations: pd.DataFrame) -> str:
    rows = [
        [each.change, each.provider, each.station_id, number(each.capacity_mbps), money(each.cost)]
        for each in stations.itertuples()
    ]
    header = ["Change", "Provider", "Station", "Capacity, Mbit/s", "Cost, without fees"]
    return markup.table(Table(header, rows, words=(0, 1, 2))) if rows else ""


def schedule_section(contents: Contents, spreadsheet: str) -> str:
    schedule, change = contents.schedule, contents.change
    if schedule.stations.empty:
        return ""
    is_starred = any(map(contents.assumptions.leased_with, ("cost", "capacity_mbps", "site_fee")))
    parts = [
        markup.paragraph(
            f"The same is in {spreadsheet}. Use is the mean share of a station's capacity that is taken."
            + " * An assumed value, which the inventory does not give." * is_starred,
            "note",
        ),
        *(_provider_table(contents, each) for each in schedule.providers.itertuples()),
        markup.table(
            Table(
                ["Provider", "Total"],
                [[each.provider, schedule.written(each.total)] for each in schedule.providers.itertuples()],
                total=["Lease cost", schedule.written(contents.selection.lease_cost)],
            )
        )
        * (len(schedule.providers) > 1),
    ]
    if change and change.dropped and len(change.added) + len(change.dropped) > MOST_LISTED:
        dropped = changed_stations(change).query("change == 'dropped'")
        parts += [
            markup.heading(f"Leases of selection {change.first.selection_id} to end"),
            _changes(dropped),
        ]
    return markup.section(
        "Lease schedule", *parts, kind="schedule" + " apart" * (len(schedule.stations) > _FEW_STATIONS)
    )


def _provider_table(contents: Contents, provider: Any) -> str:
    """Each site is a group of rows, with its fee and total in the last."""
    schedule, written = contents.schedule, contents.schedule.written
    stations = schedule.stations[schedule.stations["provider"] == provider.provider]
    has_sites = bool(stations["site_id"].notna().any() or provider.site_fee)
    added = set(contents.change.added) if contents.change else set()
    columns = {
        "site_id": ("Site", stations["site_id"].notna().any()),
        "station_id": ("Station", True),
        "note": ("", added or (stations["status"] != "candidate").any()),
        "position": ("Latitude, longitude", True),
        "azimuth_deg": ("Azimuth", stations["azimuth_deg"].notna().any()),
        "capacity_mbps": ("Mbit/s", True),
        "use": ("Use", True),
        "cost": ("Cost", True),
        "site_fee": ("Site fee", has_sites),
        "total": ("Site total", has_sites),
    }
    names = [name for name, (_, is_shown) in columns.items() if is_shown]
    words = range(names.index("position"))

    def line(cells: dict[str, str], kind: str = "", assumed: Any = ()) -> str:
        starred = [place for place, name in enumerate(names) if name in assumed and name in cells]
        return markup.row([cells.get(name, "") for name in names], words, kind=kind, starred=starred)

    sites: dict[int, list[Any]] = {}
    for station in stations.itertuples():
        sites.setdefault(station.site, []).append(station)
    groups = []
    for site, members in sites.items():
        cells = [_station_cells(each, schedule, each.station_id in added) for each in members]
        cells[0]["site_id"] = members[0].site_id if pd.notna(members[0].site_id) else ""
        cells[-1] |= {name: written(schedule.sites.at[site, name]) for name in ("site_fee", "total")}
        assumed = (contents.assumptions.by_station.get(each.station_id, ()) for each in members)
        marked = ({"cost", "capacity_mbps", "site_fee"}.intersection(each) for each in assumed)
        rows = "".join(line(own, assumed=which) for own, which in zip(cells, marked, strict=True))
        groups.append(f'<tbody class="site">{rows}</tbody>')

    sums = {
        names[0]: "Subtotal" if provider.provider_fee else "Total",
        "capacity_mbps": number(provider.capacity_mbps),
        "cost": written(provider.cost),
        "site_fee": written(provider.site_fee),
        "total": written(provider.cost + provider.site_fee),
    }
    ending = [line(sums, "sum" if provider.provider_fee else "total")]
    if provider.provider_fee:
        ending.append(line({names[0]: "Provider fee", names[-1]: written(provider.provider_fee)}, "sum"))
        ending.append(line({names[0]: "Total", names[-1]: written(provider.total)}, "total"))
    party = f"Provider {provider.provider or 'unnamed'}: {counted(provider.stations, 'station')}"
    party += f" at {counted(provider.sites, 'site')}" * has_sites
    head = f'<tr><th class="words long party" colspan="{len(names)}">{escape(party)}</th></tr>'
    head += markup.row([columns[name][0] for name in names], words, "th")
    return (
        f'<table><thead>{head}</thead>{"".join(groups)}<tbody class="sum">{"".join(ending)}</tbody></table>'
    )


def _station_cells(station: Any, schedule: Schedule, is_added: bool) -> dict[str, str]:
    notes = ["added"] * is_added + [station.status] * (station.status != "candidate")
    return {
        "station_id": station.station_id,
        "note": ", ".join(notes),
        "position": f"{station.latitude:.5f}, {station.longitude:.5f}",
        "azimuth_deg": "" if pd.isna(station.azimuth_deg) else f"{station.azimuth_deg:.0f}°",
        "capacity_mbps": number(station.capacity_mbps),
        "use": f"{station.mean_utilisation:.0%}",
        "cost": schedule.written(station.cost),
    }

"""The report's sections on demand: what is served, what is not and why, and what slicings have shown."""

from vnbgeo.outputs.contents import Contents, Moment, ServiceRecord
from vnbgeo.outputs.headline import Figure, needs_steering, served_shares, validated_on
from vnbgeo.outputs.report import markup
from vnbgeo.outputs.summaries.selections import served_table, service_tables
from vnbgeo.outputs.wording import Table, number, stations_listed
from vnbgeo.results import SelectionResult, ServiceValidation, ValidationResult


def demand_figure(contents: Contents) -> Figure:
    validation = contents.selection.validation
    if validation.demand_mbps is None:
        total_mbps = sum(each.total_mbps for each in contents.services)
        return Figure("Demand, Mbit/s", number(total_mbps), "the mean of what it was planned for")
    beyond = (validation.unreachable_mbps or 0.0) / validation.demand_mbps
    reach = f"{beyond:.2%} of it is out of reach" if beyond else "all of it is in reach"
    return Figure(
        "Demand, Mbit/s", number(validation.demand_mbps), f"the mean of {validated_on(validation)}; {reach}"
    )


def served_section(selection: SelectionResult) -> str:
    validation, several = selection.validation, len(served_shares(selection)) > 1
    is_steered = validation.association == "any"
    way = "phones are steered to any station in reach" if is_steered else "each phone uses its best server"
    return markup.section(
        "What it serves",
        markup.paragraph(
            "Every share of demand measured for these stations when this was written, from the lowest up. "
            f"Unless it says otherwise, {way}."
            if several
            else "No other share of demand had been measured for these stations when this was written.",
            "note",
        ),
        markup.table(served_table(selection)),
        *map(markup.table, service_tables(selection)),
    )


def unserved_section(contents: Contents) -> str:
    validation, title = contents.selection.validation, "What goes unserved, and why"
    if validation.demand_mbps is None:
        rows = [[each.name, number(each.total_mbps)] for each in contents.services]
        total = ["All services", number(sum(each.total_mbps for each in contents.services))]
        return markup.section(
            title,
            markup.paragraph(
                f"{number(validation.unserved_mbps)} Mbit/s go unserved on {validated_on(validation)}. How "
                "much of that is for want of reach, and how much of capacity, was not recorded for this "
                "selection; `vnbgeo evaluate` on its stations measures that."
            ),
            markup.table(
                Table(["Service", "Mean demand, Mbit/s"], rows, total=total if len(rows) > 1 else None)
            ),
            kind="whole",
        )
    rows = [_causes(name, each) for name, each in validation.services.items()]
    parts = [markup.paragraph(_basis_of_causes(validation), "note")]
    header = ["Service", "Demand", "Served", "Unserved", "Out of reach", "Over capacity"]
    total = _causes("All services", validation)
    parts.append(markup.table(Table(header, rows, total=total if len(rows) > 1 else None)))
    if needs_steering(validation):
        more = validation.satisfaction - (validation.satisfaction_best_server or 0.0)
        parts.append(
            markup.paragraph(
                f"If each phone uses its best server, a further {number(more * validation.demand_mbps)} "
                f"Mbit/s ({more:.2%}) is over capacity."
            )
        )
    return markup.section(title, *parts, kind="whole")


def _basis_of_causes(validation: ValidationResult) -> str:
    steered = ", with phones steered" * needs_steering(validation)
    full = "its best server is" if validation.association == "best-server" else "all that reach it are"
    return (
        f"Mean Mbit/s on {validated_on(validation)}{steered}. Demand is out of reach where no leased station "
        f"covers it, and over capacity where {full} full."
    )


def _causes(name: str, judged: ServiceValidation | ValidationResult) -> list[str]:
    demand, beyond, over = (
        judged.demand_mbps or 0.0,
        judged.unreachable_mbps or 0.0,
        judged.overflow_mbps or 0.0,
    )
    places = 1 if demand >= 100 else 3

    def lost(mbps: float) -> str:
        return f"{mbps:,.{places}f} ({mbps / demand:.2%})" if mbps else "none"

    rates = (f"{mbps:,.{places}f}" for mbps in (demand, demand - beyond - over))
    return [name, *rates, lost(beyond + over), lost(beyond), lost(over)]


def moment_section(moment: Moment) -> str:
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
    down = {"Sliced around": stations_listed(moment.slicing.down)} if moment.slicing.down else {}
    table = Table([*header, "Points that went short"], rows)
    return markup.section("Who was served", markup.facts(down), markup.table(table))


def slicings_section(records: list[ServiceRecord]) -> str:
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
    return markup.section("Slicings so far", markup.table(Table(header, rows)))

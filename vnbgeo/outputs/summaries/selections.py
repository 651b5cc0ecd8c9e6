"""A selection and its files, in words."""

from dataclasses import replace

from vnbgeo.outputs.backtests import backtest_table
from vnbgeo.outputs.headline import fees_of, gap_sentence, needs_steering, served_shares, validated_on
from vnbgeo.outputs.summaries.comparisons import change_sentence
from vnbgeo.outputs.wording import (
    Summary,
    Table,
    from_to,
    in_local_time,
    money,
    number,
    part_of_demand,
    stations_listed,
    with_interval,
)
from vnbgeo.results import ExportResult, PlanResult, SelectionResult, ServiceValidation, ValidationResult
from vnbgeo.runtime.defaults import MOST_STATIONS_CERTIFIED

_WIDE_GAP = 0.05


def summarise_plan(result: PlanResult) -> Summary:
    summary = summarise_selection(result)
    change = {"Change": change_sentence(result.change)} if result.change else {}
    return replace(
        summary, facts=summary.facts | change | _files(result) | {"Database": str(result.database)}
    )


def summarise_export(result: ExportResult) -> Summary:
    what = f"slicing {result.slicing_id}" if result.slicing_id else f"selection {result.selection_id}"
    playing = {"Slicings": f"{result.slicings:,}"} if result.slicings and not result.slicing_id else {}
    facts = {"Folder": str(result.folder), **_files(result), **playing}
    if result.policy_files:
        facts["Ratios"] = str(result.policy_files[0].parent)
    return Summary(f"Exported {what} of {result.study}", facts, warnings=result.warnings)


def _files(result: PlanResult | ExportResult) -> dict[str, str]:
    return {
        "Report": str(result.report),
        "Lease schedule": str(result.lease_schedule),
        "QGIS project": str(result.qgis_project),
        "GeoPackage": str(result.geopackage),
        "Map": str(result.map),
    }


def summarise_selection(result: SelectionResult) -> Summary:
    validation, shares, fees = result.validation, served_shares(result), fees_of(result)
    bills = (f"{name or 'unnamed'} {money(bill)}" for name, bill in result.provider_bills.items())
    facts = {
        "Served": str(shares[0]) + f"; the lowest of the {len(shares)} figures below" * (len(shares) > 1),
        **({"Association": note} if (note := steering_note(validation)) else {}),
        **_demand(validation),
        "Leased": f"{len(result.station_ids):,} of {len(result.stations):,} stations",
        "Lease cost": money(result.lease_cost) + (f", of which {money(fees)} in fees" if fees else ""),
        "Providers": ", ".join(bills) or "none",
        "Stations": stations_listed(result.station_ids),
        **search_facts(result),
        "In force": "yes"
        if result.adopted
        else "no"
        if result.status == "interrupted"
        else "no; --adopt does that",
    }
    return Summary(
        f"Selection {result.selection_id} of {result.study}",
        facts,
        [*[served_table(result)] * (len(shares) > 1), *service_tables(result)],
        [in_local_time(each, result.timezone) for each in (*result.warnings, *result.shortfalls)],
    )


def search_facts(result: SelectionResult, certified: bool = False) -> dict[str, str]:
    """How it was chosen, and how good that choice is."""
    validation = result.validation
    chosen_on = f"{_objective_name(result)}: {number(result.objective)} on its {result.scenarios:,} scenarios"
    if result.lower_bound is not None and validation.gap is not None:
        chosen_on += f", where none is under {number(result.lower_bound)}"
    interval = from_to(validation.objective_interval, number)
    on_offer = result.stations["status"].isin(("candidate", "required")).sum()
    worth_certifying = (validation.gap or 0) > _WIDE_GAP and on_offer <= MOST_STATIONS_CERTIFIED
    facts = {
        "Method": "stations given"
        if result.status == "given"
        else f"{result.method}: {result.status.replace('_', ' ')} after {result.seconds:.1f} s",
        "Objective": chosen_on,
        "Validated": f"{number(validation.objective)} ({interval}) on {validated_on(validation)}",
        "Gap": gap_sentence(result),
    }
    if result.goal == "targets":  # a lease cost needs no validation
        del facts["Validated"]
    if worth_certifying and not certified:
        facts["Gap"] += f"; `vnbgeo certify` may narrow that{' once it is in force' * (not result.adopted)}"
    return facts


def steering_note(validation: ValidationResult) -> str | None:
    if not needs_steering(validation):
        return None
    return (
        "the study takes it that the network steers phones to any station in reach, and then "
        f"{validation.satisfaction:.2%} is served on {validated_on(validation)}; "
        'to plan for one that does not, set coverage.association = "best-server"'
    )


def _demand(validation: ValidationResult) -> dict[str, str]:
    demand_mbps, beyond_mbps, over_mbps = (
        validation.demand_mbps,
        validation.unreachable_mbps,
        validation.overflow_mbps,
    )
    if not demand_mbps or beyond_mbps is None or over_mbps is None:
        return {}
    steered = ", with phones steered" * needs_steering(validation)
    return {
        "Demand": f"{number(demand_mbps)} Mbit/s, as the mean of {validated_on(validation)}",
        "Out of reach": part_of_demand(beyond_mbps, demand_mbps),
        "Over capacity": part_of_demand(over_mbps, demand_mbps) + steered,
    }


def _objective_name(result: SelectionResult) -> str:
    if result.goal == "targets":
        return "lease cost, to meet the targets"
    if result.budget is not None:
        return f"unserved Mbit/s within a budget of {money(result.budget)}"
    return f"lease cost + {result.alpha:g} × unserved Mbit/s"


def served_table(result: SelectionResult) -> Table:
    rows = [
        [
            f"{each.share:.2%}",
            each.basis,
            from_to(each.interval) if each.interval else "",
        ]
        for each in served_shares(result)
    ]
    return Table(["Served", "What that rests on", "95% interval"], rows, words=(0, 1))


def service_tables(result: SelectionResult) -> list[Table]:
    """The less flattering is first."""
    if result.backtest is None:
        return [_services(result, f"On {validated_on(result.validation)}")]
    on_series = backtest_table(result.backtest)
    tables = [
        replace(on_series, header=["On the whole series", *on_series.header[1:]]),
        _services(result, "On the one map"),
    ]
    return tables if result.backtest.satisfaction <= result.validation.satisfaction else tables[::-1]


def _services(result: SelectionResult, title: str) -> Table:
    services = result.validation.services
    over_time = any(each.availability_interval for each in services.values())
    rows = [
        [
            name,
            with_interval(each.satisfaction, each.satisfaction_interval),
            *[_availability(each)] * over_time,
            _target(each),
            money(result.service_bills.get(name, 0)),
        ]
        for name, each in services.items()
    ]
    served = "Served if steered" if needs_steering(result.validation) else "Served"
    return Table([title, f"{served} (95% interval)", *["Time at target"] * over_time, "Target", "Bill"], rows)


def _availability(service: ServiceValidation) -> str:
    share, interval = service.availability, service.availability_interval
    return "" if share is None or interval is None else with_interval(share, interval)


def _target(service: ServiceValidation) -> str:
    if not service.target_satisfaction:
        return "none"
    time = f" in {service.target_availability:.2%} of the time" if service.target_availability else ""
    return f"{service.target_satisfaction:.2%}{time}, {'met' if service.target_met else 'not met'}"

"""The demo's outcome, in a few lines."""

from vnbgeo.outputs.headline import served_shares, validated_shares
from vnbgeo.outputs.summaries.certificates import certified_gap
from vnbgeo.outputs.wording import Summary, money
from vnbgeo.results import DemoResult


def summarise_demo(result: DemoResult) -> Summary:
    certificate, night = result.certificate, result.slicings[-1]
    lowest, planned = served_shares(result)[0], validated_shares(result.validation)[-1]
    served = ", ".join(f"{name} {each.satisfaction:.0%}" for name, each in night.services.items())
    facts = {
        "Leased": f"{len(result.station_ids)} of {len(result.stations)} stations, "
        f"for {money(result.lease_cost)} euros a month",
        "Served": str(lowest),
        **({"As planned": str(planned)} if planned != lowest else {}),
        "Gap": certified_gap(certificate),
        "Cup final": f"served: {served}",
        "Report": str(result.report),
        "Lease schedule": str(result.lease_schedule),
        "Map": str(result.map),
        "QGIS project": str(result.qgis_project),
    }
    doubts = [] if certificate.status == "within_tolerance" else certificate.warnings
    return Summary("Port Dogger, an invented town", facts, warnings=result.warnings + doubts)

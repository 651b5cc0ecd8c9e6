"""A certificate, in words."""

from vnbgeo.outputs.wording import Summary, Table, number, share_or_dash
from vnbgeo.results import CertifyResult

_NO_GAP = "none is given, since the selection misses its targets or costs more than its budget"


def summarise_certificate(result: CertifyResult) -> Summary:
    title = f"Certificate of selection {result.selection_id} of {result.study}"
    if result.gap_high is None:
        return Summary(title, {"Gap": _NO_GAP}, warnings=result.warnings)
    enough = result.sufficient_scenarios
    facts = {
        "Gap": f"{certified_gap(result)} (the estimate is {result.gap:.2%})",
        "Status": f"{result.status.replace('_', ' ')} after {result.seconds:.1f} s",
        "Objective": f"{number(result.objective)}, against a bound of {number(result.lower_bound)}",
        "Sample": f"{result.batches} batches of {result.scenarios:,} scenarios",
        "Sampling error": f"{result.sampling_error:.2%}, for a tolerance of {result.tolerance:.2%}",
        "Sufficed": f"{enough:,} scenarios" if enough else "none of the counts tried",
    }
    rows = [
        [
            f"{each.scenarios:,}",
            *map(share_or_dash, (each.gap, each.gap_high, each.sampling_error)),
            str(each.proven),
            f"{each.seconds:.1f}",
        ]
        for each in result.rounds
    ]
    table = Table(["Scenarios", "Gap", "At most", "Sampling error", "Batches proven", "Seconds"], rows)
    return Summary(title, facts, [table] if rows else [], result.warnings)


def certified_gap(result: CertifyResult) -> str:
    if result.gap_high is None:
        return _NO_GAP
    return f"at most {result.gap_high:.2%} of its objective could be saved, with 95% confidence"

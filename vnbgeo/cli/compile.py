"""`vnbgeo compile`."""

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting


def compile(store: options.Store = None, as_json: options.Json = False) -> None:
    """Compile every kernel now, for an image or a worker. Otherwise each is compiled when first needed."""
    from vnbgeo.outputs.wording import Summary

    with reporting(as_json):
        result = vnbgeo.compile()
    facts = {
        "Compiled": f"{result.compiled} in {result.seconds:.0f} s",
        "Already cached": str(result.kernels - result.compiled),
    }
    show(result, as_json, Summary(f"All {result.kernels} kernels are ready", facts))

"""Choose which mobile base stations to lease, prove the choice, and slice them among services.

The names in `__all__` and the flows in `vnbgeo.flows.jobs` are the public API. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vnbgeo.errors import InputError, StoreError, VnbgeoError

if TYPE_CHECKING:
    from vnbgeo.api import (
        backtest,
        backup,
        certify,
        check,
        compare,
        compile,
        dashboard,
        demo,
        evaluate,
        export,
        frontier,
        init,
        plan,
        rasterize,
        runs,
        serve,
        slice,
        sql,
        sql_to_file,
        synth,
        verify,
    )
    from vnbgeo.ingest.memory.raster_array import RasterArray
    from vnbgeo.results import (
        BacktestResult,
        BackupResult,
        CertifyResult,
        CheckResult,
        CompareResult,
        CompileResult,
        DemoResult,
        ExportResult,
        FrontierResult,
        InitResult,
        PlanResult,
        RasterizeResult,
        RunsResult,
        Serving,
        SliceResult,
        SqlResult,
        SynthResult,
        VerifyResult,
    )

__all__ = [
    "BacktestResult",
    "BackupResult",
    "CertifyResult",
    "CheckResult",
    "CompareResult",
    "CompileResult",
    "DemoResult",
    "ExportResult",
    "FrontierResult",
    "InitResult",
    "InputError",
    "PlanResult",
    "RasterArray",
    "RasterizeResult",
    "RunsResult",
    "Serving",
    "SliceResult",
    "SqlResult",
    "StoreError",
    "SynthResult",
    "VerifyResult",
    "VnbgeoError",
    "backtest",
    "backup",
    "certify",
    "check",
    "compare",
    "compile",
    "dashboard",
    "demo",
    "evaluate",
    "export",
    "frontier",
    "init",
    "plan",
    "rasterize",
    "runs",
    "serve",
    "slice",
    "sql",
    "sql_to_file",
    "synth",
    "verify",
]


def __getattr__(name: str) -> Any:
    """The API loads on first use, so that `vnbgeo --help` does not wait for the libraries behind it."""
    if name in __all__:
        return getattr(import_module("vnbgeo.api"), name)
    raise AttributeError(f"module 'vnbgeo' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

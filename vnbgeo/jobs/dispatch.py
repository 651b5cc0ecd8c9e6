"""Runs a job directly, or as its Prefect flow.

Prefect takes seconds to import and many more to start a temporary server, so a job goes through it only
when an API or a Dask scheduler is configured, or the user asks. Flows are reached by name, which keeps
Prefect out of start-up. They take paths, so a study in memory always runs directly.
"""

import os
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from vnbgeo.errors import InputError
from vnbgeo.ingest.feeds.settling import load_settled_study
from vnbgeo.ingest.memory.keys import plain_keys
from vnbgeo.runtime import defaults
from vnbgeo.runtime.progress import track
from vnbgeo.store import Store
from vnbgeo.study import Study, load_study
from vnbgeo.study.in_memory import holds_data
from vnbgeo.study.load import StudyLike

T = TypeVar("T")


def store_at(folder: str | Path | None) -> Store:
    return Store(folder or os.environ.get(defaults.STORE_VARIABLE) or defaults.STORE)


def dispatch(
    job: Callable[..., T],
    flow: str,
    study: StudyLike,
    store: str | Path | None,
    overrides: Mapping[str, Any] | None,
    prefect: bool | None,
    unattended: bool = False,
    **arguments: Any,
) -> T:
    study, overrides = plain_keys(study, overrides)
    # A bad study is reported without waiting for Prefect.
    settings = (load_settled_study if unattended else load_study)(study, overrides)
    if isinstance(study, Mapping) or holds_data([overrides, arguments]):
        _require_no_flow(settings, prefect)
        return job(settings, store_at(store), **arguments)
    if not (settings.dask.scheduler or _api_is_configured() if prefect is None else prefect):
        return job(settings, store_at(store), **arguments)
    with track("Starting Prefect"):
        import_module("vnbgeo.flows.tasks").connect()
    return getattr(import_module("vnbgeo.flows.jobs"), flow)(
        str(Path(study).resolve()),
        str(store_at(store).layout.folder),
        overrides=overrides,
        **arguments,
    )


def _require_no_flow(study: Study, prefect: bool | None) -> None:
    """A configured API is only a default, and gives way. What the call or the study asks for does not."""
    why = "a Prefect flow reads its study from files, and this one is in memory"
    if prefect:
        raise InputError(f"{why}; leave out prefect=True, or write the study and its data to files")
    if prefect is None and study.dask.scheduler:
        raise InputError(f"dask.scheduler needs Prefect, but {why}; remove it, or pass prefect=False")


def _api_is_configured() -> bool:
    """Prefect itself decides, but is asked only if one of the places it looks in speaks of an API."""
    if "PREFECT_API_URL" in os.environ:
        return bool(os.environ["PREFECT_API_URL"])
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"))
    places = {
        profiles: b"PREFECT_API_URL",
        Path(".env"): b"PREFECT_API_URL",
        Path("prefect.toml"): b"url",
        Path("pyproject.toml"): b"tool.prefect",
    }
    mentioned = any(path.is_file() and word in path.read_bytes() for path, word in places.items())
    return mentioned and import_module("vnbgeo.flows.tasks").api_is_configured()

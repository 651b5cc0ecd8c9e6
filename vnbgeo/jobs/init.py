"""Writes a commented study to start from."""

import shutil
from importlib import resources
from pathlib import Path

from vnbgeo.errors import InputError
from vnbgeo.files.writing import replacing
from vnbgeo.results import InitResult


def bundled(name: str) -> Path:
    """A folder of `data/`, wherever the package is installed."""
    return Path(str(resources.files("vnbgeo.data"))) / name


def init(folder: Path) -> InitResult:
    copies = {source: folder / source.name for source in sorted(bundled("template").iterdir())}
    if taken := [path for path in copies.values() if path.exists()]:
        raise InputError(*(f"{path} is there already; move it, or choose another folder" for path in taken))
    try:
        for source, path in copies.items():
            with replacing(path) as draft:
                shutil.copyfile(source, draft)
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    return InitResult(folder / "study.toml", list(copies.values()))

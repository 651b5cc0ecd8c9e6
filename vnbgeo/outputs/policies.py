"""A slicing's ratios as JSON, one file per provider."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from hashlib import sha256
from pathlib import Path
from typing import Any

from vnbgeo.files.writing import file_stem, flush_to_disk


@dataclass(frozen=True)
class Policies:
    study: str
    slicing_id: int
    observed_at: datetime
    providers: dict[str, dict[str, list[dict[str, Any]]]]  # RRMPolicyRatio objects, by provider and station


def write_policies(folder: Path, policies: Policies, former: Iterable[str] = ()) -> list[Path]:
    """Each file is renamed into place, and only if it has changed. Calls for one study must take turns.

    The file of a `former` provider, if there is one, is left with no stations rather than with stale ratios.
    """
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for provider, name in _file_names(policies.study, sorted({*policies.providers, *former})).items():
        path = folder / name
        if provider in policies.providers or path.exists():
            _replace(path, _document(policies, provider))
            paths.append(path)
    return paths


def _file_names(study: str, providers: list[str]) -> dict[str, str]:
    """
    >>> list(_file_names("Town", ["Koivu", "A&B", "../a b"]).values())
    ['town-koivu.json', 'town-a-b-ea99df.json', 'town-a-b-2c2c79.json']
    """
    stems = {provider: file_stem(provider) for provider in providers}
    uses = Counter(stems.values())
    return {
        provider: f"{file_stem(study)}-{stem}"
        + (f"-{sha256(provider.encode()).hexdigest()[:6]}" if uses[stem] > 1 else "")
        + ".json"
        for provider, stem in stems.items()
    }


def _document(policies: Policies, provider: str) -> bytes:
    stations = policies.providers.get(provider, {})
    document = {
        "study": policies.study,
        "provider": provider,
        "slicing_id": policies.slicing_id,
        "observed_at": policies.observed_at.isoformat(),
        "stations": [
            {"station_id": name, "RRMPolicyRatio": _present(each)} for name, each in stations.items()
        ],
    }
    return f"{json.dumps(document, indent=2, ensure_ascii=False)}\n".encode()


def _present(value: Any) -> Any:
    """3GPP leaves out what is optional, such as a slice's `sd`, rather than write null."""
    if isinstance(value, dict):
        return {key: _present(each) for key, each in value.items() if each is not None}
    return [_present(each) for each in value] if isinstance(value, list) else value


def _replace(path: Path, content: bytes) -> None:
    """The draft has a fixed name, so that the next call clears away one that a killed job left."""
    draft = path.with_name(f".{path.stem}.tmp")
    try:
        if not (path.is_file() and path.read_bytes() == content):
            draft.write_bytes(content)
            flush_to_disk(draft)
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

"""A short name for any content."""

import hashlib
from typing import Any

import numpy as np


def fingerprint(*parts: Any) -> str:
    """Names content, so that the same content is stored once."""
    digest = hashlib.sha256()
    for part in parts:
        data = part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()
        digest.update(len(data).to_bytes(8) + data)
    return digest.hexdigest()[:24]

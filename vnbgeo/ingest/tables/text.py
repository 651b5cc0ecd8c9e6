"""Text files as they are saved: in any encoding, gzipped or not."""

import gzip
import zlib
from pathlib import Path

from vnbgeo.errors import InputError
from vnbgeo.files.decoding import Text, decode
from vnbgeo.ingest.notes import require_file


def read_text(
    path: Path, encoding: str | None = None, head_bytes: int | None = None, fix: str = "set encoding"
) -> Text:
    """The whole file, or else the whole lines within its first `head_bytes`."""
    data = read_bytes(path, head_bytes)
    whole = head_bytes is None or len(data) < head_bytes
    text = decode(data, path, encoding, whole=whole, fix=fix)
    if whole:
        return text
    end = max(text.content.rfind("\n"), text.content.rfind("\r")) + 1
    return Text(text.content[: end or None], text.encoding, text.warning)


def read_bytes(path: Path, most: int | None = None) -> bytes:
    """Unpacked, if the file is gzipped."""
    require_file(path)
    try:
        with gzip.open(path) if is_gzipped(path) else path.open("rb") as file:
            return file.read(-1 if most is None else most)
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path}: the gzip file is damaged or cut short; fetch it again") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None


def is_gzipped(path: Path) -> bool:
    """By its content: browsers unpack downloads and keep their names."""
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


def inner_suffix(path: Path) -> str:
    """In lower case, and without `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix

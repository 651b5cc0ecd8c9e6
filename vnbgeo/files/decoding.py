"""The one place where a user's bytes become text."""

import codecs
import logging
from dataclasses import dataclass

from vnbgeo.errors import InputError

_LEGACY = "cp1252"
# The mark of UTF-32 begins with that of UTF-16, so it comes first.
_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


@dataclass(frozen=True)
class Text:
    content: str  # without a byte-order mark; line ends are as they were saved
    encoding: str  # Python's name for it
    warning: str | None = None  # set when the encoding is a guess


def decode(
    data: bytes, origin: object, encoding: str | None = None, *, whole: bool = True, fix: str = ""
) -> Text:
    """A byte-order mark decides; then `encoding`; then UTF-16 or UTF-8; else cp1252, with a warning.

    Unless `whole`, the data may stop within a character. `fix` is another way out than saving as UTF-8.

    >>> decode("Söhne".encode("utf-16"), "a.csv").content
    'Söhne'
    """
    fix = "save it as UTF-8" + (f", or {fix}" if fix else "")
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    name = marked or encoding or _unmarked_utf16(data[:4096])
    try:
        if name:
            return _decoded(data, name, whole, origin)
        try:
            return _decoded(data, "utf-8", whole, origin)
        except UnicodeDecodeError:
            if _is_mostly_utf8(data):
                name = "utf-8"
                raise
            content = _decoded(data, _LEGACY, whole, origin).content
    except LookupError:
        raise InputError(f'{origin}: {name!r} is no known encoding; write one such as "cp1250"') from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{origin}: line {line} is not text in {name or 'UTF-8 or cp1252'}; {fix}") from None
    return Text(content, _LEGACY, f"{origin}: not UTF-8, so read as cp1252; if letters look wrong, {fix}")


def decode_aloud(data: bytes, origin: object) -> str:
    """For a file that is read before there is a result to carry warnings. They go to the log."""
    text = decode(data, origin)
    if text.warning:
        logging.getLogger("vnbgeo").warning(text.warning)
    return text.content


def _decoded(data: bytes, name: str, whole: bool, origin: object) -> Text:
    "".encode(name)  # refuses codecs that are not for text
    content = codecs.getincrementaldecoder(name)().decode(data, final=whole)
    if "\0" in content:
        raise InputError(f"{origin}: it is not a text file; check its name, or save it as text in UTF-8")
    return Text(content.lstrip("\ufeff"), codecs.lookup(name).name)


def _is_mostly_utf8(data: bytes) -> bool:
    """Then a stray byte is damage, and reading all as cp1252 would garble the sound letters."""
    text = data.decode("utf-8", "replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 2 * text.count("\ufffd")


def _unmarked_utf16(head: bytes) -> str | None:
    """In UTF-16, every other byte of digits and Latin letters is zero."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) / 8:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"

"""The one place where a user's bytes become text."""

import codecs
import logging
from collections.abc import Iterable, Iterator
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
    return _Decoder(data, origin, encoding, fix).decode(data, whole)


def decode_blocks(blocks: Iterable[bytes], origin: object, encoding: str | None, fix: str) -> Iterator[Text]:
    """As `decode`, for a file too large to hold. Each block gives a text, and there is at least one."""
    blocks = iter(blocks)
    held = next(blocks, b"")
    decoder = _Decoder(held, origin, encoding, fix)
    for block in blocks:
        yield decoder.decode(held, final=False)
        held = block
    yield decoder.decode(held, final=True)


def decode_aloud(data: bytes, origin: object) -> str:
    """For a file that is read before there is a result to carry warnings. They go to the log."""
    text = decode(data, origin)
    if text.warning:
        logging.getLogger("vnbgeo").warning(text.warning)
    return text.content


class _Decoder:
    """A file that nothing marks is read as UTF-8 until a block shows that it is not."""

    def __init__(self, head: bytes, origin: object, encoding: str | None, fix: str) -> None:
        marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
        self._known = marked or encoding or _unmarked_utf16(head[:4096])
        self._origin, self._fix = origin, "save it as UTF-8" + (f", or {fix}" if fix else "")
        self._lines = 0
        self._warning: str | None = None
        try:
            "".encode(self._known or "utf-8")  # refuses codecs that are not for text
            self._use(self._known or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f'{origin}: {encoding!r} is no known encoding; write one such as "cp1250"'
            ) from None

    def decode(self, data: bytes, final: bool) -> Text:
        try:
            content = self._decode(data, final)
        except UnicodeError as error:
            line = self._lines + data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            name = "UTF-8 or cp1252" if self._warning else self._known or "utf-8"
            raise InputError(f"{self._origin}: line {line} is not text in {name}; {self._fix}") from None
        if "\0" in content:
            raise InputError(
                f"{self._origin}: it is not a text file; check its name, or save it as text in UTF-8"
            )
        self._lines += content.count("\n")
        return Text(content.lstrip("\ufeff"), self._name, self._warning)

    def _use(self, name: str) -> None:
        self._name, self._codec = codecs.lookup(name).name, codecs.getincrementaldecoder(name)()

    def _decode(self, data: bytes, final: bool) -> str:
        try:
            return self._codec.decode(data, final)
        except UnicodeDecodeError as error:
            if self._known or self._warning or _is_mostly_utf8(error.object):
                raise
            self._use(_LEGACY)
            self._warning = (
                f"{self._origin}: not UTF-8, so read as cp1252; if letters look wrong, {self._fix}"
            )
            return self._codec.decode(error.object, final)  # with what was left of the block before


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

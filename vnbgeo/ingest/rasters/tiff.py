"""Tells whether a TIFF's tags are all there.

GDAL fails on pixels that are cut off, but reads on without a tag or a mask that is. Those are often the last
bytes of the file, and the nodata value, scale and offset are among them.
"""

import struct
from pathlib import Path
from typing import BinaryIO

_BYTE_ORDERS = {b"II": "<", b"MM": ">"}
_TYPES_BY_BYTES = {1: (1, 2, 6, 7), 2: (3, 8), 4: (4, 9, 11, 13), 8: (5, 10, 12, 16, 17, 18)}
_BYTES_OF_TYPE = {kind: size for size, kinds in _TYPES_BY_BYTES.items() for kind in kinds}


def is_tiff(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def is_cut_short(tiff: Path) -> bool:
    with tiff.open("rb") as file:
        try:
            return _end_of_tags(file) > tiff.stat().st_size
        except (struct.error, OverflowError, ValueError):
            return True


def _end_of_tags(file: BinaryIO) -> int:
    """Walks the chain of directories. A value too long for its entry is stored at the offset given there."""
    order = _BYTE_ORDERS[file.read(2)]

    def take(layout: str) -> tuple[int, ...]:
        return struct.unpack(order + layout, file.read(struct.calcsize(order + layout)))

    is_big = take("H") == (43,)
    count, offset, word = ("Q", "Q", 8) if is_big else ("H", "I", 4)
    file.seek(word)
    end, seen = 0, {0}
    while (directory := take(offset)[0]) not in seen:
        seen.add(directory)
        file.seek(directory)
        for _ in range(take(count)[0]):
            _, kind, length, start = take("HH" + 2 * offset)
            size = length * _BYTES_OF_TYPE.get(kind, 0)
            end = max(end, start + size if size > word else 0)
    return end

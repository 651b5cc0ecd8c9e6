"""What a file holds, known by its content: browsers unpack downloads and keep their names."""

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO, Any

import pyarrow as pa

from vnbgeo.errors import InputError
from vnbgeo.files.decoding import decode
from vnbgeo.ingest.notes import listed, require_file
from vnbgeo.runtime import limits

_HEAD_BYTES = 4096
_COPY_BYTES = 2**20
_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh\d1AY",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb".{257}ustar[\0 ]",
    "parquet": rb"PAR1",
    "sqlite": rb"SQLite format 3\0",
    "shapefile": rb"\0\0\x27\x0a",
    "dbf": rb"\x03.[\x01-\x0c][\x01-\x1f]...\0",
    "mapinfo": rb"(?i)!table\s+!version|version \d+\s+charset",
    "flatgeobuf": rb"fgb\x03fgb[\0\x01]",
    "xls": rb"\xd0\xcf\x11\xe0",
    "7z": rb"7z\xbc\xaf",
    "rar": rb"Rar!\x1a",
}
_DECOMPRESSORS: dict[str, Callable[[Path], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "zstd": lambda path: pa.input_stream(str(path), "zstd"),
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)
_TEXT_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".psv", ".dat")
SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".dat", ".map", ".id", ".ind", ".mid")
_WITH_SIDECARS = (".shp", ".tab", ".mif")
_DATA_NAME = re.compile(
    r"(?i)\.(csv|tsv|psv|xls[xm]|(geo)?parquet|gpkg|shp|tab|mif|geojson|fgb|km[lz]|gml|gdb|gz|bz2|xz|zst|zip)$"
)
_PAPERWORK = re.compile(r"(?i)(^|/)(\.[^./]|__MACOSX|read_?me|licen[cs]e)|\.(pdf|html?|md|docx?|xml)$")


@dataclass(frozen=True)
class Content:
    """A user's file, or what was unpacked from it."""

    path: Path  # the user's file, to name in messages
    file: Path  # what to read
    layer: str | None = None  # what is left to choose within it
    compression: str | None = None
    member: str | None = None  # its name within an archive

    def blocks(self, size: int) -> Iterator[bytes]:
        """Its bytes, decompressed."""
        opener = _DECOMPRESSORS[self.compression] if self.compression else partial(open, mode="rb")
        return _limited(_blocks(partial(opener, self.file), size, self.path, self.compression), self.path)

    def read(self, limit: limits.Limit, fix: str) -> bytes:
        """All its bytes, if they are within the limit."""
        data = bytearray()
        for block in self.blocks(_COPY_BYTES):
            data += block
            limit.require_so_far(len(data), self.path, fix)
        return bytes(data)

    @cached_property
    def kind(self) -> str:
        """A key of the signatures, or "folder", "xlsx", "ods", "json", "xml", "text" or "unknown"."""
        if self.file.is_dir():
            return "folder"
        head = next(self.blocks(_HEAD_BYTES), b"")
        kind = next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None)
        if kind == "zip" and not self.compression:
            with _reading(self.path, "zip"), zipfile.ZipFile(self.file) as archive:
                names = set(archive.namelist())
            return "xlsx" if "[Content_Types].xml" in names else "ods" if "content.xml" in names else "zip"
        return kind or _kind_of_text(head, Path(self.file.name.lower().removesuffix(".gz")).suffix)


@contextmanager
def unpacked(path: Path, layer: str | None) -> Iterator[Content]:
    """The table within a file. `layer` may name a file in an archive, as `a.csv` or as `a.gpkg/sites`.

    Compressed text is left to be streamed. Anything else is unpacked into a folder that lasts for the block.
    """
    require_file(path)
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path}: it is no ordinary file; save its rows in one")
    limits.FILE_BYTES.require(path.stat().st_size, path, "split the file")
    content, depth = Content(path, path, layer), 0
    if path.is_dir() and (shapefiles := sorted(each.name for each in path.glob("*.shp"))):
        name, layer = _chosen(shapefiles, layer, path)
        content = Content(path, path / name, layer, member=name)
    with ExitStack() as scratch:
        while content.kind in (*_DECOMPRESSORS, "zip", "tar") or _must_be_a_file(content):
            if content.kind in _DECOMPRESSORS and not content.compression:
                content = replace(content, compression=content.kind)
                continue
            limits.ARCHIVE_DEPTH.require_so_far(depth := depth + 1, path, "unpack it first")
            folder = Path(scratch.enter_context(TemporaryDirectory(prefix="vnbgeo-")))
            if content.compression:
                file = _saved(content.blocks(_COPY_BYTES), folder / content.file.stem)
                content = replace(content, file=file, compression=None)
            else:
                content = _extracted(content, folder)
        yield content


def require_plausible_size(size: int, path: Path) -> None:
    """Refuses an archive bomb: a small file that unpacks to a huge one."""
    if size > limits.FREELY_UNPACKED_BYTES:
        fix = "if it is what it claims to be, unpack it first"
        limits.PACKING_RATIO.require_so_far(size / max(path.stat().st_size, 1), path, fix)
        limits.FILE_BYTES.require_so_far(size, path, "split the file")


def _must_be_a_file(content: Content) -> bool:
    return bool(content.compression) and content.kind not in ("text", "json", "xml", "unknown")


def _kind_of_text(head: bytes, suffix: str) -> str:
    try:
        text = decode(head, "", whole=False).content.lstrip()
    except InputError:
        text = head.decode("latin-1")
    if suffix in (".json", ".geojson") or re.match(r'(\[\s*)?\{\s*"', text):
        return "json"
    if re.match(r"<(\?xml|!|(\w+:)?(kml|gpx|html|FeatureCollection)\b|OGR|GDAL)", text):
        return "xml"
    return "text" if suffix in _TEXT_SUFFIXES or not re.search(r"[\0-\x08]", text) else "unknown"


@contextmanager
def _reading(path: Path, packing: str | None) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        if isinstance(error, OSError) and error.errno:
            raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
        raise InputError(f"{path}: the {packing} file is damaged or cut short; fetch it again") from None
    except (RuntimeError, UnicodeError):  # a password, or a method of compression that Python lacks
        raise InputError(f"{path}: the {packing} file is locked or packed unusually; unpack it") from None


def _blocks(opener: Callable[[], Any], size: int, path: Path, packing: str | None) -> Iterator[bytes]:
    with _reading(path, packing), closing(opener()) as stream:
        while block := stream.read(size):
            yield block


def _limited(blocks: Iterable[bytes], path: Path) -> Iterator[bytes]:
    size = 0
    for block in blocks:
        require_plausible_size(size := size + len(block), path)
        yield block


def _saved(blocks: Iterable[bytes], file: Path) -> Path:
    file.parent.mkdir(exist_ok=True)
    with file.open("wb") as out:
        out.writelines(blocks)
    return file


def _extracted(content: Content, folder: Path) -> Content:
    """Files are saved under their base names alone, so that none can land outside the folder."""
    path = content.path
    with _reading(path, content.kind), _members(content) as members:
        name, layer = _chosen(members, content.layer, path)
        chosen = PurePosixPath(name)
        beside = (f"{chosen.with_suffix('')}{suffix}".lower() for suffix in SIDECARS)
        wanted = {name.lower(), *(beside if chosen.suffix.lower() in _WITH_SIDECARS else ())}
        parts = [each for each in members if each.lower() in wanted or each.startswith(f"{name}/")]
        require_plausible_size(sum(members[each][0] for each in parts), path)
        for each in parts:
            into = folder / chosen.name if each.startswith(f"{name}/") else folder
            blocks = _blocks(members[each][1], _COPY_BYTES, path, content.kind)
            _saved(blocks, into / PurePosixPath(each).name)
    return Content(path, folder / chosen.name, layer, member=name)


@contextmanager
def _members(content: Content) -> Iterator[dict[str, tuple[int, Callable[[], IO[bytes] | None]]]]:
    """The size of each file in an archive, and a way to open it."""
    if content.kind == "zip":
        with zipfile.ZipFile(content.file) as archive:
            files = [each for each in archive.infolist() if each.filename and not each.is_dir()]
            limits.ARCHIVE_FILES.require(len(files), content.path, "unpack it first")
            yield {
                each.filename.replace("\\", "/"): (each.file_size, partial(archive.open, each))
                for each in files
            }
    else:
        with tarfile.open(content.file, "r:") as tar:
            entries = list(islice(tar, limits.ARCHIVE_FILES.most + 1))
            limits.ARCHIVE_FILES.require_so_far(len(entries), content.path, "unpack it first")
            yield {
                each.name: (each.size, partial(tar.extractfile, each)) for each in entries if each.isfile()
            }


def _chosen(members: Iterable[str], layer: str | None, path: Path) -> tuple[str, str | None]:
    """The file to read, and what is left of `layer`."""
    every = dict.fromkeys(re.sub(r"(?i)(\.gdb)/.*", r"\1", name) for name in members)
    names = [name for name in every if not _PAPERWORK.search(name) and PurePosixPath(name).stem.strip(".")]
    shapefiles = [name for name in names if name.lower().endswith(".shp")]
    likely = shapefiles or [name for name in names if _DATA_NAME.search(name)] or names
    if not likely:
        raise InputError(f"{path}: the archive holds no table")
    if layer:
        if named := [name for name in names if layer in (name, PurePosixPath(name).name)] or [
            name for name in likely if layer == PurePosixPath(name).stem and name in shapefiles
        ]:
            if len(named) == 1:
                return named[0], None
        elif within := [name for name in names if layer.startswith(f"{name}/")]:
            return within[0], layer.removeprefix(f"{within[0]}/")
    if len(likely) > 1:
        raise InputError(f"{path}: it holds several files; set layer to one of {listed(likely)}")
    return likely[0], layer

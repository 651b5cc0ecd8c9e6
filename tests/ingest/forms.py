"""One table, saved in the ways that people and their programs save it."""

import bz2
import csv
import gzip
import io
import lzma
import tarfile
import unicodedata
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pyogrio
from geopandas import GeoDataFrame, points_from_xy

from tests.ingest.files import write_layer


def as_text(table, delimiter=",", decimal=".", newline="\n", quoting=csv.QUOTE_MINIMAL):
    def cell(value):
        return repr(value).replace(".", decimal) if isinstance(value, float) else value

    out = io.StringIO()
    writer = csv.writer(out, delimiter=delimiter, lineterminator=newline, quoting=quoting)
    writer.writerows([list(table), *([cell(value) for value in row] for row in table.astype(object).values)])
    return out.getvalue()


def dms(degrees, pattern, side):
    minutes, seconds = divmod(round(degrees * 3600, 6), 60)
    whole, minutes = divmod(int(minutes), 60)
    return pattern.format(
        d=whole, m=minutes, s=round(seconds, 6), decimal_m=minutes + seconds / 60, side=side
    )


def spelled(table, pattern):
    return table.assign(
        lon=[dms(each, pattern, "E") for each in table.lon],
        lat=[dms(each, pattern, "N") for each in table.lat],
    )


def as_wkt(table, pattern):
    points = [pattern.format(lon, lat) for lon, lat in zip(table.lon, table.lat, strict=True)]
    return table.drop(columns=["lon", "lat"]).assign(WKT=points)


def features(table):
    return GeoDataFrame(
        table.drop(columns=["lon", "lat"]), geometry=points_from_xy(table.lon, table.lat, crs=4326)
    )


def text(make=as_text, encoding="utf-8", name="a.csv"):
    def write(table, folder):
        data = make(table).encode(encoding)
        (folder / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
        return folder / name

    return write


def renamed(lon, lat):
    return text(lambda table: as_text(table.rename(columns={"lon": lon, "lat": lat})))


def layer(name, crs=4326):
    def write(table, folder):
        placed = features(table).to_crs(crs)
        if name.endswith("parquet"):
            placed.to_parquet(folder / name)
        else:
            write_layer(folder / name, placed.rename(columns=lambda c: c[:10] if name.endswith("shp") else c))
        return folder / name

    return write


def zipped_shapefile(table, folder):
    layer("a.shp")(table, folder)
    with zipfile.ZipFile(folder / "packed.zip", "w") as archive:
        for part in folder.glob("a.*"):
            archive.write(part, part.name)
    return folder / "packed.zip"


def packed(pack, name, inner=None):
    """`pack` turns the bytes of the file that `inner` writes into those of the file `name`."""

    def write(table, folder):
        (folder / name).write_bytes(pack((inner or text())(table, folder).read_bytes()))
        return folder / name

    return write


def as_zip(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def as_tar(data):
    out, member = io.BytesIO(), tarfile.TarInfo("export/rows.csv")
    member.size = len(data)
    with tarfile.open(fileobj=out, mode="w:gz") as archive:
        archive.addfile(member, io.BytesIO(data))
    return out.getvalue()


def in_columns(table, names):
    """Degrees, minutes, seconds and hemisphere apart. `names` has a {} for the axis in each."""
    parts = {
        name.format(axis): [dms(each, pattern, side) for each in table[axis]]
        for axis, side in (("lat", "N"), ("lon", "E"))
        for name, pattern in zip(names, ("{d}", "{m}", "{s}", "{side}"), strict=True)
    }
    return table.drop(columns=["lon", "lat"]).assign(**parts)


def below_header(table, row):
    """`row` makes a cell from a column's name."""
    return as_text(table).replace("\n", "\n" + ",".join(map(row, table)) + "\n", 1)


def attribute_table(table, folder):
    pyogrio.write_dataframe(table, folder / "a.gpkg")
    return folder / "a.gpkg"


def plain_parquet(table, folder):
    table.to_parquet(folder / "a.parquet")
    return folder / "a.parquet"


def workbook(above=(), margin=(), cell=lambda value: value):
    def write(table, folder):
        book = openpyxl.Workbook()
        book.create_sheet("Read me").append(["Draft"])
        for row in [*above, list(table), *table.astype(object).values]:
            book.active.append([*margin, *map(cell, row)])
        book.save(folder / "a.xlsx")
        return folder / "a.xlsx"

    return write


def european(table):
    return as_text(table, ";", ",", "\r\n")


def geojson(table):
    return features(table).to_json(drop_id=True, ensure_ascii=False)


FORMS = {
    **{name: text(encoding=name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "cp1252": text(encoding="cp1252"),
    "accents apart": text(lambda t: unicodedata.normalize("NFD", as_text(t))),
    "gzip": text(name="a.csv.gz"),
    "gzip of utf-16 tabs": text(lambda t: as_text(t, "\t"), "utf-16", "a.tsv.gz"),
    "capital suffix": text(name="A.CSV"),
    "crlf": text(lambda t: as_text(t, newline="\r\n")),
    "cr": text(lambda t: as_text(t, newline="\r")),
    "no last line end": text(lambda t: as_text(t).rstrip()),
    "tabs": text(lambda t: as_text(t, "\t"), name="a.tsv"),
    "excel unicode text": text(lambda t: as_text(t, "\t", ",", "\r\n"), "utf-16", "a.txt"),
    "semicolons": text(lambda t: as_text(t, ";")),
    "bars": text(lambda t: as_text(t, "|")),
    "decimal commas": text(european, "cp1252"),
    "quoted decimal commas": text(lambda t: as_text(t, ",", ",")),
    "all quoted": text(lambda t: as_text(t, quoting=csv.QUOTE_ALL)),
    "sep line": text(lambda t: "sep=;\r\n" + european(t), "utf-8-sig"),
    "title": text(lambda t: "Masts, north, 2024\nA second line, too\n\n" + european(t)),
    "padded title": text(lambda t: f"Exported,2024-03-01{',' * (t.shape[1] - 2)}\n" + as_text(t)),
    "comments": text(lambda t: "# one\n# two; three\n" + as_text(t)),
    "empty lines": text(lambda t: "\n" + as_text(t, newline="\n\n")),
    "empty rows": text(lambda t: as_text(t, ";", newline="\n" + ";" * (t.shape[1] - 1) + "\n")),
    "empty columns": text(lambda t: as_text(t, newline=",,\n")),
    "delimiter after each row": text(lambda t: as_text(t, newline=",\n").replace(",\n", "\n", 1)),
    "spaces around values": text(lambda t: as_text(t, "|").replace("|", " ; ")),
    "capital header": text(lambda t: as_text(t.rename(columns=str.upper))),
    "spaced header": text(
        lambda t: as_text(t.rename(columns=lambda c: f" {c.replace('_', ' ').title()}\xa0"))
    ),
    "latitude first": text(lambda t: as_text(t[t.columns[::-1]])),
    "rows reversed": text(lambda t: as_text(t[::-1])),
    "pandas index": text(pd.DataFrame.to_csv),
    "lng": renamed("lng", "lat"),
    "longitude": renamed("Longitude", "Latitude"),
    "worded longitude": renamed("Site longitude (°)", "Site latitude (°)"),
    "dms": text(lambda t: as_text(spelled(t, "{d}°{m}'{s}\"{side}"))),
    "dms with primes": text(lambda t: as_text(spelled(t, "{side} {d}° {m}′ {s}″"))),
    "dms with colons": text(lambda t: as_text(spelled(t, "{d}:{m}:{s}"))),
    "dms with spaces": text(lambda t: as_text(spelled(t, "{d} {m} {s} {side}"))),
    "decimal minutes": text(lambda t: as_text(spelled(t, "{d}°{decimal_m}'{side}"))),
    "ewkt": text(lambda t: as_text(as_wkt(t, "SRID=4326;POINT({} {})"))),
    "xlsx": workbook(),
    "xlsx with title and margin": workbook([["Masts"], []], [None]),
    "xlsx of text": workbook(cell=lambda v: repr(v).replace(".", ",") if isinstance(v, float) else str(v)),
    "geopackage": layer("a.gpkg"),
    "geopackage in web mercator": layer("a.gpkg", 3857),
    "geojson": layer("a.geojson"),
    "geojson in utf-16": text(geojson, "utf-16", "a.json"),
    "gzipped geojson": text(geojson, name="a.geojson.gz"),
    "shapefile": layer("a.shp", 32632),
    "zipped shapefile": zipped_shapefile,
    "geoparquet": layer("a.parquet", 32632),
    "parquet": plain_parquet,
    "flatgeobuf": layer("a.fgb"),
    "json records": text(lambda t: t.to_json(orient="records"), name="a.json"),
    "json lines": text(lambda t: t.to_json(orient="records", lines=True), name="a.jsonl"),
    "geopackage of attributes": attribute_table,
    "gzip named as text": packed(gzip.compress, "b.csv"),
    "text named as gzip": packed(bytes, "b.csv.gz"),
    "no suffix": packed(bytes, "download"),
    "bzip2": packed(bz2.compress, "b.csv.bz2"),
    "xz": packed(lzma.compress, "b.csv.xz"),
    "zstd": packed(lambda data: pa.compress(data, "zstd", asbytes=True), "b.csv.zst"),
    "tar": packed(as_tar, "b.tgz"),
    "zip with paperwork": packed(
        lambda data: as_zip({"README.txt": "Hello", "__MACOSX/._a.csv": "", "2024/a.csv": data}), "b.zip"
    ),
    "zipped workbook": packed(lambda data: as_zip({"a.xlsx": data}), "b.zip", workbook()),
    "workbook named as text": packed(bytes, "b.csv", workbook()),
    "gzipped geopackage": packed(gzip.compress, "b.gz", layer("a.gpkg")),
    "aligned with spaces": text(lambda t: as_text(t, "|", quoting=csv.QUOTE_NONNUMERIC).replace("|", "   ")),
    "row of units": text(lambda t: below_header(t, lambda name: "deg" if name in ("lon", "lat") else "-")),
    "rule under the header": text(lambda t: below_header(t, lambda name: "-" * len(name))),
    "hxl tags": text(lambda t: below_header(t, lambda name: f"#meta+{name}")),
    "joined files": text(lambda t: as_text(t[:1]) + "\ufeff" + as_text(t[1:])),
    "title with a position": text(lambda t: "lat,45,lon,9\n\n" + as_text(t)),
    "footer of totals": text(lambda t: as_text(t) + "Total" + "," * (t.shape[1] - 1) + "6.375\n"),
    "footer that sums every column": text(
        lambda t: as_text(t) + f"Total,{'1,' * (t.shape[1] - 3)}27.5,136.4"
    ),
    "no-break spaces": text(lambda t: as_text(t).replace(" ", "\xa0", 1)),
    "full-width digits": text(lambda t: as_text(t).replace("9.185", "９．１８５")),
    "footer of notes": text(lambda t: as_text(t) + "\n(3 rows affected)\nSource: our survey, 2024\n"),
    "degrees in columns": text(lambda t: as_text(in_columns(t, ("{}_deg", "{}_min", "{}_sec", "{}_dir")))),
    "position in one cell": text(
        lambda t: as_text(as_wkt(t, "{1}, {0}").rename(columns={"WKT": "geo_point_2d"}))
    ),
    "geojson in a cell": text(
        lambda t: as_text(
            as_wkt(t, '{{"type": "Point", "coordinates": [{}, {}]}}').rename(columns={"WKT": ".geo"})
        )
    ),
}

"""One table, saved in the ways that people and their programs save it."""

import csv
import gzip
import io
import unicodedata
import zipfile

import openpyxl
import pandas as pd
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
}

"""CSV files, read as text so that nothing is reinterpreted on the way."""

import csv
from collections import Counter
from pathlib import Path

import pandas as pd

from vnbgeo.errors import InputError
from vnbgeo.ingest.notes import listed, require_file
from vnbgeo.ingest.tables import Table, require_rows


def read_csv(path: Path) -> Table:
    """Rows are numbered as in a spreadsheet: the header is row 1."""
    records = _records(path)
    if not records:
        raise InputError(f"{path}: the file is empty")
    header = [name.strip() for name in records.pop(min(records))]
    if repeated := [name for name, count in Counter(map(str.casefold, header)).items() if count > 1]:
        raise InputError(f"{path}: the header repeats {listed(map(repr, repeated))}; name each column once")
    if ragged := [number for number, record in records.items() if len(record) != len(header)]:
        raise InputError(
            f"{path}: rows without the header's {len(header)} fields: {listed(ragged)}; "
            "separate fields by commas, and write decimals with a point"
        )
    rows = pd.DataFrame(list(records.values()), pd.Index(list(records), name="row"), header, dtype=object)
    return require_rows(Table(path, rows))


def _records(path: Path) -> dict[int, list[str]]:
    require_file(path)
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return {number: record for number, record in enumerate(csv.reader(file), 1) if any(record)}
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}") from None
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"{path}: not readable as CSV ({error}); save it as CSV in UTF-8") from None

import re

import pytest

from vnbgeo.cli.evaluate import _ids
from vnbgeo.errors import InputError
from vnbgeo.study import load_study

STUDY = """\
name = "Münster"
[[inventories]]
path = "data/masts.csv"
[[services]]
name = "vidéo"
points = 10
demand = { kind = "raster", path = "video.tif", unit = "mbps_per_km2" }
[selection]
alpha = 0.05
"""
ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
FORMS = {
    **{name: STUDY.encode(name) for name in ENCODINGS},
    "crlf": STUDY.replace("\n", "\r\n").encode(),
    "cr": STUDY.replace("\n", "\r").encode(),
    "notepad": STUDY.replace("\n", "\r\n").encode("utf-16"),
    "spaces and empty lines": STUDY.replace("\n", "  \n\n\t").encode(),
    "no last line end": STUDY.rstrip().encode(),
    "windows path": STUDY.replace('"data/masts.csv"', r"'data\masts.csv'").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_study_in_any_form(tmp_path, caplog, form):
    (tmp_path / "clean.toml").write_bytes(STUDY.encode())
    (tmp_path / "saved.toml").write_bytes(FORMS[form])
    study = load_study(tmp_path / "saved.toml")
    assert (study, study.name) == (load_study(tmp_path / "clean.toml"), "Münster")
    assert ("read as cp1252" in caplog.text) == (form == "cp1252")


@pytest.mark.parametrize(
    ("right", "wrong", "fix"),
    [
        ("0.05", "0,05", "alpha = 0,05; write numbers with a decimal point"),
        ('"Münster"', "“Münster”", "use straight quotes"),
        ('"Münster"', "Münster", "put text in quotes"),
        ("alpha =", "alpha\xa0=", "non-breaking space"),
        ("data/masts", r"data\masts", "write paths with /"),
        ("data/masts", r"data\towers", "write paths with /"),
        ('.csv"', '.csv"\ndefaults_by_radio.LTE.cots = 1', "defaults_by_radio.LTE.cots; did you mean 'cost'"),
    ],
)
def test_a_slip_gets_its_mend(tmp_path, right, wrong, fix):
    (tmp_path / "study.toml").write_bytes(STUDY.replace(right, wrong).encode())
    with pytest.raises(InputError, match=re.escape(fix)):
        load_study(tmp_path / "study.toml")


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_file_of_station_ids_in_any_encoding(tmp_path, encoding):
    (tmp_path / "ids.txt").write_bytes("007\r\nSöhne\r\n".encode(encoding))
    assert _ids(f"@{tmp_path / 'ids.txt'}") == ["007", "Söhne"]

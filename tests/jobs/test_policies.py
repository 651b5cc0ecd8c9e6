import json
import re
from pathlib import Path

import numpy as np
import pytest

import vnbgeo
from tests.village import AWKWARD, FED, QUARTERS, drop_frame, stations, write_points

NAMED = {
    "policies": {"path": "outbox", "plmn": {"mcc": "244", "mnc": "091"}},
    "services.video.snssai": {"sst": 1, "sd": "00002a"},
    "services.voice.snssai": {"sst": 255},
}


def read(paths):
    return {each["provider"]: each for each in (json.loads(Path(path).read_bytes()) for path in paths)}


def require_3gpp(station):
    attributes = [each["attributes"] for each in station["RRMPolicyRatio"]]
    assert sum(each["rRMPolicyMinRatio"] for each in attributes) <= 100
    for each in attributes:
        ratios = [each[f"rRMPolicy{kind}Ratio"] for kind in ("Dedicated", "Min", "Max")]
        assert {type(ratio) for ratio in ratios} == {int}
        assert sorted([0, *ratios, 100]) == [0, *ratios, 100]
        assert each["resourceType"] == "PRB_DL"
        [member] = each["rRMPolicyMemberList"]
        assert re.fullmatch(r"\d{3} \d{2,3}", "{mcc} {mnc}".format_map(member["plmnId"]))
        assert 0 <= member["snssai"]["sst"] <= 255
        assert re.fullmatch("[0-9A-F]{6}", member["snssai"].get("sd", "FFFFFF"))


def test_each_provider_gets_the_ratios_of_its_stations_and_the_export_has_the_same(live, run, tmp_path):
    stations(status=["down"] + ["candidate"] * 4).to_file(live.parent / "stations.gpkg")
    points = write_points(tmp_path / "points.csv", ("video", 100, 100, 4), ("voice", 100, 100, 0.9))
    result = vnbgeo.slice(live, points, overrides=NAMED)
    assert sorted(result.policy_files) == sorted((live.parent / "outbox").iterdir())
    files = read(result.policy_files)
    assert {name: [each["station_id"] for each in file["stations"]] for name, file in files.items()} == {
        "North": QUARTERS[:2],
        AWKWARD: QUARTERS[2:],
    }
    for station in (station for file in files.values() for station in file["stations"]):
        require_3gpp(station)
    video, voice = files[AWKWARD]["stations"][1]["RRMPolicyRatio"]
    assert video == {
        "id": "video",
        "attributes": {
            "resourceType": "PRB_DL",
            "rRMPolicyMemberList": [
                {"plmnId": {"mcc": "244", "mnc": "091"}, "snssai": {"sst": 1, "sd": "00002A"}}
            ],
            "rRMPolicyDedicatedRatio": 0,
            "rRMPolicyMinRatio": 70,
            "rRMPolicyMaxRatio": 100,
        },
    }
    assert voice["attributes"]["rRMPolicyMemberList"][0]["snssai"] == {"sst": 255}
    query = "SELECT policy, min_ratio FROM policy_ratios WHERE station_id = 'sw' AND service = 'video'"
    assert vnbgeo.sql(query).rows == [[video, 70]]
    exported = json.loads(run("export", result.slicings[0].slicing_id, tmp_path / "out", "--json").stdout)
    assert read(exported["policy_files"]) == files


@pytest.mark.slow
def test_every_object_of_random_frames_follows_3gpp(live, tmp_path):
    rng = np.random.default_rng(1)
    rows = [
        f"{rng.choice(['video', 'voice'])},2024-01-01T10:{minute:02}Z,{500_000 + x},{5_000_000 + y},{mbps}"
        for minute in range(30)
        for x, y, mbps in rng.random((rng.integers(1, 20), 3)) * (1000, 1000, 10 ** rng.uniform(-2, 1))
    ]
    (tmp_path / "points.csv").write_text("\n".join(["service,time,x,y,demand_mbps", *rows]))
    vnbgeo.slice(
        live, tmp_path / "points.csv", overrides=NAMED | {"services.voice.snssai": {"sst": 0, "sd": "abcdef"}}
    )
    found = vnbgeo.sql("SELECT list(policy) FROM policy_ratios GROUP BY slicing_id, station_id").rows
    assert len(found) == 30 * len(QUARTERS)
    for [policies] in found:
        require_3gpp({"RRMPolicyRatio": policies})


def test_a_frame_is_served_under_the_ratios_of_the_one_before(live, run, tmp_path):
    rows = [("10:00", 4, 0.6), ("10:10", 4, 1.5), ("10:20", 4, 1.51)]
    text = "".join(
        f"{service},2024-01-01T{time}Z,500100,5000100,{mbps}\n"
        for time, *each in rows
        for service, mbps in zip(("video", "voice"), each, strict=True)
    )
    (tmp_path / "points.csv").write_text("service,time,x,y,demand_mbps\n" + text)
    assert "voice 69.77% (ideal 100.00%)" in run("slice", live, "--points", tmp_path / "points.csv").stdout
    assert vnbgeo.sql(
        """SELECT ratios_id, s.served_mbps, served_under_ratios_mbps, min_ratio
           FROM service_slicings s JOIN slicings USING (slicing_id)
           JOIN policy_ratios USING (slicing_id, service)
           WHERE service = 'voice' AND station_id = 'sw' ORDER BY slicing_id"""
    ).rows == [
        [None, pytest.approx(0.6), None, 20],
        [2, pytest.approx(1.5), pytest.approx(0.6), 50],
        [3, pytest.approx(1.51), pytest.approx(1.5), 50],
    ]


@pytest.mark.slow
def test_a_late_frame_sets_no_ratios_and_any_job_makes_up_for_a_lost_file(live):
    drop_frame(live, "20240101T1000Z.tif", 3.0)
    drop_frame(live, "20240101T1020Z.tif", 20.0)
    result = vnbgeo.slice(live, overrides=FED | NAMED)
    before = read(result.policy_files)
    result.policy_files[0].unlink()
    drop_frame(live, "20240101T1010Z.tif", 0.5)
    assert read(vnbgeo.slice(live, overrides=FED | NAMED).policy_files) == before
    assert vnbgeo.sql("SELECT slicing_id, issued, ratios_id FROM slicings ORDER BY 1").rows == [
        [2, True, None],
        [3, True, 2],
        [4, False, 2],
    ]


@pytest.mark.slow
def test_a_file_that_cannot_be_written_stays_whole_and_fails_the_job(live, tmp_path, monkeypatch):
    def full(path):
        raise OSError(28, "No space left on device")

    points = write_points(tmp_path / "points.csv", ("video", 100, 100, 4))
    before = read(vnbgeo.slice(live, points, overrides=NAMED).policy_files)
    monkeypatch.setattr("vnbgeo.outputs.policies.flush_to_disk", full)
    with pytest.raises(vnbgeo.VnbgeoError, match=r"slicing 3 is stored.*No space"):
        vnbgeo.slice(live, points, overrides=NAMED)
    assert read((live.parent / "outbox").iterdir()) == before


@pytest.mark.slow
def test_a_provider_that_is_no_longer_leased_from_keeps_no_stale_ratios(live, tmp_path):
    points = write_points(tmp_path / "points.csv", ("video", 100, 100, 4))
    vnbgeo.slice(live, points, overrides=NAMED)
    vnbgeo.evaluate(live, ["mast"], adopt=True)
    files = read(vnbgeo.slice(live, points, overrides=NAMED).policy_files)
    assert {name: len(file["stations"]) for name, file in files.items()} == {
        "North": 0,
        AWKWARD: 0,
        "=1+1": 1,
    }


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"policies.plmn": {"mcc": "24", "mnc": "01"}}, "mcc: '24' is not three digits"),
        ({"policies.plmn": {"mcc": "244", "mnc": "1"}}, "two or three digits"),
        ({"policies.plmn": {"mcc": 244, "mnc": "01"}}, "mcc should be a valid string"),
        ({"services.voice.snssai": {"sst": 256}}, "sst should be less than or equal to 255"),
        ({"services.voice.snssai": {"sst": 1, "sd": "2A"}}, "six hex digits"),
        ({"services.voice.snssai": {"sst": 1, "sd": "00002A"}}, "video and voice share an snssai"),
        ({"services.voice.snssai": None}, "give services.voice.snssai"),
        ({"policies.plmn": None}, "give policies.plmn"),
        ({"policies.path": "demand.tif/outbox"}, "is a file"),
    ],
)
def test_what_a_network_would_refuse_is_bad_input(village, store, keys, cause):
    with pytest.raises(vnbgeo.InputError, match=cause):
        vnbgeo.slice(village, overrides=json.loads(json.dumps(FED | NAMED)) | keys)

"""The village under names that mean something to HTML, XML, expressions, spreadsheets or paths."""

import vnbgeo
from tests.village import AWKWARD, stations, write_points

STUDY = "../x </title><b>&amp;"
PROVIDERS = [AWKWARD, "=1+1", "[% 6 * 7 %]", "') OR (\"\\", "bell\x07"]
STATION_IDS = ["<i>a</i>", "../x", "[% 6 * 7 %]", "it's", "mast"]
SERVICES = ["../<b>TV</b>", "=b+tv'b"]


def plan_awkwardly(village):
    stations(provider=PROVIDERS, station_id=STATION_IDS).to_file(village.parent / "stations.gpkg")
    text = village.read_text().replace('"village"', f'"{STUDY}"')
    village.write_text(text.replace('"video"', f'"{SERVICES[0]}"').replace('"voice"', f'"{SERVICES[1]}"'))
    plan = vnbgeo.evaluate(village, STATION_IDS, adopt=True)
    points = write_points(village.parent / "points.csv", (SERVICES[0], 100, 100, 40))
    return plan, vnbgeo.slice(village, points).slicings[0]

from importlib import import_module
from itertools import combinations, product

import pytest

from vnbgeo import InputError
from vnbgeo.study import Study, load_study
from vnbgeo.study.load import validated
from vnbgeo.study.operation import ScheduleSettings

TAKEN = ["@daily", "@Weekly", "0 3 * * 7", "0 3 ? * MON#2", "0 0 L * *", "* * * * * */10", "0 3 1 1 * 0 2040"]
REFUSED = ["@reboot", "0 3 * *", "* * * * * junk", "* * * * * 61", "0 0 LW * *", "0 0 * * 5L", "0 0 * * 7 30"]
PARTS = "* */5 */0 0 5 7 13 31 60 1-5 5-1 0-7 1,2 3/4 ? L LW 5L L5 L/2 1#2 1#2,3 mon JAN H R x 2040 2040-2045"


def is_taken(text):
    try:
        validated(ScheduleSettings, {"slicing": text})
    except InputError:
        return False
    return True


def test_cron_texts():
    assert [text for text in TAKEN + REFUSED if is_taken(text)] == TAKEN


def test_a_stored_study_still_loads_with_a_schedule_that_is_now_refused(village):
    stored = load_study(village).model_dump_json().replace('"slicing":null', '"slicing":"0 0 LW * *"')
    assert Study.model_validate_json(stored).schedule.slicing == "0 0 LW * *"


@pytest.mark.slow
def test_prefect_takes_every_text_that_we_take():
    import_module("vnbgeo.flows")
    from prefect.schedules import Cron

    texts = set(TAKEN)
    for size, parts in product((5, 6, 7), product(PARTS.split(), repeat=2)):
        for places in combinations(range(size), 2):
            chosen = dict(zip(places, parts, strict=True))
            texts.add(" ".join(chosen.get(place, "*") for place in range(size)))
    taken = list(filter(is_taken, texts))
    assert 1000 < len(taken) < len(texts) / 2
    for text in taken:
        Cron(text)

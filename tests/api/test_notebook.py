"""What a notebook shows of a result."""

import subprocess
import sys
from base64 import b64decode
from html.parser import HTMLParser

import pytest

import vnbgeo
from tests.village import AWKWARD, QUARTERS, times_from, write_history

# DuckDB asks once, at its first connection, whether it is in a notebook.
IN_A_NOTEBOOK = """
import sys, types
kernel = types.SimpleNamespace(config={"IPKernelApp": {}})
sys.modules.update(IPython=types.SimpleNamespace(get_ipython=lambda: kernel), ipywidgets=None)
from vnbgeo.store.schema import connected
with connected(None) as db:
    print(db.execute("SELECT current_setting('enable_progress_bar')").fetchall())
"""


class Page(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.text, self.tags, self.sources = "", set(), []
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    @property
    def pictures(self):
        return [
            b64decode(each.removeprefix("data:image/png;base64,"), validate=True) for each in self.sources
        ]


def test_a_check_shows_what_was_understood_with_names_as_text(village):
    name = "<script>alert(1)</script>"
    result = vnbgeo.check(village, overrides={"name": name, "services.voice.name": AWKWARD})
    page = Page(result)
    assert all(each in page.text for each in (name, AWKWARD, "21 Mbit/s can be leased"))
    assert not {"script", "b"} & page.tags
    assert repr(result) == f"<CheckResult of {name!r}: 5 stations with 21 Mbit/s to lease, for a demand of 8>"


@pytest.mark.slow
def test_a_plan_and_its_backtest_hold_their_pictures_and_lead_with_the_lowest_share(village, store):
    history = write_history(village, "video", [4, 20], times_from(1, 2, 1), over_time="mean")
    plan = vnbgeo.evaluate(village, QUARTERS, adopt=True, overrides=history)
    backtest = vnbgeo.backtest(village, overrides=history)
    page = Page(plan)
    assert page.pictures == [plan.map.read_bytes()]
    assert Page(backtest).pictures == [backtest.chart.read_bytes()]
    assert AWKWARD in page.text
    lowest = page.text.partition("Demand served")[2].partition("%")[0]
    assert float(lowest) <= 100 * (6 + 12) / (6 + 22) + 0.01 < 100 * plan.validation.satisfaction
    assert repr(plan).startswith(f"<PlanResult 1 of 'village': 4 stations for 4, serving {lowest}% on ")
    assert repr(backtest).startswith("<BacktestResult 2 of 'village': selection 1 serves ")

    plan.map.unlink()
    assert "The map cannot be shown" in Page(plan).text
    assert "Selection 1 of village" in Page(vnbgeo.compare(1, 1).first).text


@pytest.mark.slow
def test_the_store_opens_in_a_notebook_that_has_no_widgets():
    done = subprocess.run([sys.executable, "-c", IN_A_NOTEBOOK], capture_output=True, text=True, check=False)
    assert done.stdout == "[(False,)]\n", done.stderr

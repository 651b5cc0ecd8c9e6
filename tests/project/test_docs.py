import pkgutil
import re
from pathlib import Path

import pytest

from docs.generate import PAGES

ROOT = Path(__file__).parents[2]
MANUAL = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", PAGES)
def test_reference_pages_match_the_code(page):
    assert (ROOT / "docs" / page).read_text(encoding="utf-8") == PAGES[page](), "run `make docs`"


def test_every_link_leads_somewhere_and_every_page_is_listed():
    links = {
        page: re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")) for page in MANUAL
    }
    assert [
        (page.name, link) for page in MANUAL for link in links[page] if not (page.parent / link).exists()
    ] == []
    assert {ROOT / link for link in links[MANUAL[0]]} >= set(MANUAL[1:])


def test_the_functions_named_for_equations_exist():
    names = re.findall(r"`(vnbgeo\.[\w.]+)`", (ROOT / "docs/model.md").read_text(encoding="utf-8"))
    assert names
    assert all(callable(pkgutil.resolve_name(name)) for name in names)

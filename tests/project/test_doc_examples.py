"""The manual's commands, code, queries and study keys, as they are printed."""

import re
import shlex
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import vnbgeo
from vnbgeo.cli import app
from vnbgeo.study import load_study

ROOT = Path(__file__).parents[2]
TUTORIAL = ROOT / "docs/tutorial.md"
PAGES = [TUTORIAL, ROOT / "README.md", *sorted(set((ROOT / "docs").glob("*.md")) - {TUTORIAL})]
ENDLESS_OR_TESTED_ELSEWHERE = {"dashboard", "demo", "serve"}


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def write_counters(folder):
    """The study of "From counters to a backtested plan", with its rows repeated for a week of hours."""
    page = ROOT / "docs/your-data.md"
    cells, traffic = blocks(page, "csv")
    header, *rows = traffic.splitlines()
    hours = pd.date_range(rows[0].partition(",")[0], periods=7 * 24, freq="h")
    week = [f"{hour:%Y-%m-%d %H:%M},{row.partition(',')[2]}" for hour in hours for row in rows]
    folder.mkdir()
    (folder / "cells.csv").write_text(cells, encoding="utf-8")
    (folder / "traffic.csv").write_text("\n".join([header, *week]), encoding="utf-8")
    (folder / "study.toml").write_text(blocks(page, "toml")[0], encoding="utf-8")


@pytest.mark.slow
def test_commands_then_code_then_queries_run_in_one_folder(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_counters(tmp_path / "counters")
    lines = [
        shlex.split(line, comments=True)
        for page in PAGES
        for block in blocks(page, "sh")
        for line in block.replace("\\\n", "").splitlines()
    ]
    commands = [
        words[1:]
        for words in lines
        if words[:1] == ["vnbgeo"] and words[1] not in ENDLESS_OR_TESTED_ELSEWHERE
    ]
    assert len(commands) > 15
    for command in commands:
        run(*command)
    assert (7 * 24,) in map(tuple, vnbgeo.sql("SELECT steps FROM backtests").rows)
    for page in PAGES:
        exec("\n".join(blocks(page, "python")), {})
    queries = [query for page in PAGES for block in blocks(page, "sql") for query in block.split("\n\n")]
    assert len(queries) >= 10
    assert [query for query in queries if not vnbgeo.sql(query).rows] == []


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "toml")], ids=lambda page: page.name)
def test_study_fragments_hold_only_known_keys_and_fitting_values(page, tmp_path):
    for block in blocks(page, "toml"):
        heading = "[[services]]\n" if set(tomllib.loads(block)) & {"demand", "feed"} else ""
        (tmp_path / "study.toml").write_text(heading + block, encoding="utf-8")
        try:
            load_study(tmp_path / "study.toml")
        except vnbgeo.InputError as error:
            wrong = [fault for fault in error.faults if not fault.endswith("is missing")]
            if wrong:
                pytest.fail("\n".join(wrong))


def test_every_command_is_in_the_manual_and_the_api():
    manual = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    names = [command.callback.__name__ for command in app.registered_commands]
    assert [name for name in names if f"`vnbgeo {name}" not in manual or name not in vnbgeo.__all__] == []

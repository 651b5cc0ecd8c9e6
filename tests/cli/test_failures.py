"""Every failure is one JSON object under `--json`, and no query changes the store."""

import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from typer.testing import CliRunner

import vnbgeo
from tests.store.test_formats import unpack
from vnbgeo.cli import app


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("plan --json", "Missing argument"),
        ("plan study.toml --json --methd ga", "--methd"),
        ("plan study.toml --json --method", "--method"),
        ("runs --limit many --json", "--limit"),
        ("runs --json=yes", "--json"),
        ("plna --json", "plna"),
        ("--json runs", "--json"),
        ("sql --format json", "Missing argument"),
        ("sql nonsense --format=json", "the query failed"),
        ("check nowhere.toml --json", "nowhere.toml"),
    ],
)
def test_a_bad_command_line_is_one_object(run, arguments, cause):
    [error] = json.loads(run(*arguments.split(), status=2).stdout)["errors"]
    assert cause in error


def test_without_json_a_bad_command_line_prints_no_object(run):
    assert run("plan", "--", "--json", "more", status=2).stdout == ""


@pytest.mark.parametrize("where", ["vnbgeo.api.runs", "vnbgeo.outputs.summaries.summarise_runs"])
def test_an_unexpected_exception_is_one_object(store, monkeypatch, where):
    monkeypatch.setattr(where, lambda *_, **__: 1 / 0)
    result = CliRunner().invoke(app, ["runs", "--json"])
    assert (result.exit_code, type(result.exception)) == (1, ZeroDivisionError)
    assert json.loads(result.stdout) == {"errors": ["ZeroDivisionError: division by zero"]}


def test_no_statement_of_a_query_changes_the_store(store, tmp_path):
    layout = unpack(1, store).layout
    runs = vnbgeo.sql("SELECT count(*) FROM runs").rows
    before, path = layout.published.read_bytes(), str(layout.published).replace("'", "''")
    for query in (
        f"USE memory; DETACH store; ATTACH '{path}' AS s; DELETE FROM s.kept.runs",
        f"COPY (SELECT 1) TO '{path}' (FORMAT csv, USE_TMP_FILE false)",
        "CREATE OR REPLACE VIEW runs AS SELECT 1",
        "WITH gone AS (DELETE FROM kept.runs RETURNING *) FROM gone",
        "SET lock_configuration = false",
    ):
        with pytest.raises(vnbgeo.InputError):
            vnbgeo.sql(f"{query}; SELECT 1")
        with pytest.raises(vnbgeo.InputError):
            vnbgeo.sql_to_file(f"{query}; SELECT 1", tmp_path / "out.parquet")
        assert layout.published.read_bytes() == before
    assert vnbgeo.sql("CREATE TEMP TABLE t AS FROM runs; SELECT count(*) FROM t").rows == runs


class Locked(BaseHTTPRequestHandler):
    """Answers as Prefect's server does when it wants a password."""

    def do_GET(self):
        self.rfile.read(int(self.headers.get("content-length", 0)))
        self.send_response(200 if self.path.endswith("/health") else 401)
        self.send_header("content-length", "2")
        self.end_headers()
        self.wfile.write(b"{}")

    do_POST = do_GET


@pytest.mark.slow
def test_an_api_that_wants_a_key_is_named_in_one_object(village, store):
    with HTTPServer(("127.0.0.1", 0), Locked) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        env = os.environ | {"PREFECT_API_URL": f"http://127.0.0.1:{server.server_port}/api"}
        command = [sys.executable, "-m", "vnbgeo", "plan", village, "--json"]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        server.shutdown()
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    [error] = json.loads(done.stdout)["errors"]
    assert "401" in error
    assert "PREFECT_API_KEY" in error

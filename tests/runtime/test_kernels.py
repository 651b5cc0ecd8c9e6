import importlib
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numba
import numpy as np
import pytest

import vnbgeo
from vnbgeo.runtime import clock
from vnbgeo.runtime.jit.pipeline import EntryCompiler

pytestmark = pytest.mark.slow

SOURCES = {
    "toy_types": """
from typing import NamedTuple
import numpy as np

STEP = 1
TABLE = np.array([10, 20])
UNUSED = 5

class Pair(NamedTuple):
    low: int
    high: int

class Made(NamedTuple):
    one: int
    two: int
""",
    "toy_callee": """
import toy_types
from toy_types import STEP, Made
from vnbgeo.runtime.kernels import inlined, kernel

@inlined
def deepest(x):
    return x + 100

@kernel
def callee(x, times):
    return times * (deepest(x) + STEP + toy_types.TABLE[1] + Made(1000, 2000).one)

@kernel
def unrelated(x):
    return x - 7
""",
    "toy_caller": """
from toy_callee import callee
from vnbgeo.runtime.kernels import kernel

@kernel
def caller(pair):
    return callee(pair.low, 1) + callee(pair.high, 0)
""",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Runs the toy's caller from newly imported files. Gives its result, and whether it was compiled."""
    for name, source in SOURCES.items():
        (tmp_path / f"{name}.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def forget():
        for name in SOURCES:
            sys.modules.pop(name, None)

    def run():
        forget()
        caller = importlib.import_module("toy_caller").caller
        return caller(sys.modules["toy_types"].Pair(3, 4)), bool(caller.stats.cache_misses)

    yield run
    forget()


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


@pytest.mark.parametrize(
    ("file", "old", "new", "result"),
    [
        ("toy_callee", "x + 100", "x + 200", 1224),
        ("toy_types", "STEP = 1", "STEP = 2", 1125),
        ("toy_types", "[10, 20]", "[10, 30]", 1134),
        ("toy_types", "low: int\n    high: int", "high: int\n    low: int", 1125),
        ("toy_types", "one: int\n    two: int", "two: int\n    one: int", 2124),
    ],
    ids=["callee's callee", "constant", "module's array", "argument's fields", "inner tuple's fields"],
)
def test_an_edit_to_anything_that_a_kernel_reaches_takes_effect(toy, tmp_path, file, old, new, result):
    assert toy() == (1124, True)
    edit(tmp_path / f"{file}.py", old, new)
    assert toy() == (result, True)


def test_edits_to_what_a_kernel_does_not_reach_compile_nothing(toy, tmp_path):
    toy()
    edit(tmp_path / "toy_types.py", "UNUSED = 5", "UNUSED = 6")
    edit(tmp_path / "toy_callee.py", "x - 7", "x - 8")
    edit(tmp_path / "toy_caller.py", "@kernel", "# A comment.\n@kernel")
    assert toy() == (1124, False)


def test_a_callee_is_compiled_once_for_all_literals_and_has_no_file(toy, tmp_path):
    toy()
    assert len(numba.typeof(sys.modules["toy_callee"].callee).dispatcher.signatures) == 1
    assert [path.name.split(".")[1] for path in (tmp_path / "__pycache__").iterdir()] == ["caller"]


def test_a_damaged_file_is_replaced(toy, tmp_path):
    toy()
    (file,) = (tmp_path / "__pycache__").iterdir()
    file.write_bytes(file.read_bytes()[:500])
    assert [toy(), toy()] == [(1124, True), (1124, False)]


def test_the_users_folder_serves_a_read_only_install(toy, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    assert [toy(), toy()] == [(1124, True), (1124, False)]


def test_clocks_stand_still_while_a_kernel_compiles(toy, monkeypatch):
    now, compile_afresh = [0.0], EntryCompiler.compile_extra

    def slowly(compiler, function):
        now[0] += 100
        assert early.seconds == 1
        return compile_afresh(compiler, function)

    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    monkeypatch.setattr(clock, "_stops", [])
    monkeypatch.setattr(EntryCompiler, "compile_extra", slowly)
    early = clock.Clock(5, started=0.0)
    now[0] += 1
    toy()
    assert now[0] > 100
    late = clock.Clock(5, started=now[0])
    now[0] += 2
    assert (early.seconds, early.share(0.5).expired, late.seconds) == (3, True, 2)


def test_a_kernel_is_pickled_by_name(toy):
    toy()
    caller = sys.modules["toy_caller"].caller
    assert pickle.loads(pickle.dumps(caller)) is caller


@pytest.fixture
def copy(tmp_path):
    """A copy of the package, with nothing compiled."""
    package = Path(vnbgeo.__file__).parent
    return shutil.copytree(package, tmp_path / "vnbgeo", ignore=shutil.ignore_patterns("__pycache__"))


def width_of_unit_disk(copy, **environment):
    """From `side_x` in trapezoids.py, which calls `x_at` in curves.py. Also whether it was compiled."""
    script = (
        "from vnbgeo.coverage.cells import curves, trapezoids\n"
        f"assert curves.__file__.startswith({str(copy)!r})\n"
        "x = trapezoids.side_x(curves.within.py_func(1.0), 0.0, 1.0, curves.Box(-9., -9., 9., 9.))\n"
        "print(2 * x, len(trapezoids.side_x.stats.cache_misses))"
    )
    inherited = {key: os.environ[key] for key in os.environ.keys() - {"NUMBA_CACHE_DIR", "XDG_CACHE_HOME"}}
    output = subprocess.check_output(
        [sys.executable, "-c", script], cwd=copy.parent, env=inherited | environment
    )
    return tuple(np.array(output.split(), float))


def test_editing_a_callee_in_a_copy_of_the_package_changes_its_callers_result(copy):
    assert width_of_unit_disk(copy) == (2, 1)
    assert width_of_unit_disk(copy) == (2, 0)
    header = "def x_at(curve: Curve, y: float, side: float) -> float:\n"
    edit(copy / "coverage/cells/curves.py", header, header + "    return 4.0\n")
    assert width_of_unit_disk(copy) == (8, 1)


def test_a_read_only_install_with_no_home_runs(copy):
    """File modes do not stop root, so a file stands wherever a folder would have to be made."""
    for module in list(copy.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    before = set(copy.parent.rglob("*"))
    assert width_of_unit_disk(copy, HOME=os.devnull) == (2, 1)
    assert set(copy.parent.rglob("*")) == before

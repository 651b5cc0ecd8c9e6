"""Progress and errors go to standard error, and decide the exit status."""

import json
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import pairwise, takewhile
from typing import Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.text import Text
from typer.core import TyperGroup

from vnbgeo.errors import InputError, VnbgeoError
from vnbgeo.runtime.progress import Report, listening

FAILURE, BAD_INPUT, TARGETS_MISSED = 1, 2, 3
_SECONDS_BETWEEN_LINES = 10


def say(label: str, message: str, style: str) -> None:
    Console(stderr=True, soft_wrap=True).print(Text.assemble((f"{label}: ", f"bold {style}"), message))


class Commands(TyperGroup):
    """Under `--json`, the failures that `reporting` does not handle print their object too.

    Those are a command line that cannot be parsed, and an exception that nobody expected.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = list(takewhile("--".__ne__, args))
        as_format = "--format=json" in words or ("--format", "json") in pairwise(words)
        ctx.meta["as_json"] = as_format or any(word.partition("=")[0] == "--json" for word in words)
        with _printed_as_json(ctx.meta["as_json"]):
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _printed_as_json(ctx.meta["as_json"]):
            return super().invoke(ctx)


@contextmanager
def _printed_as_json(as_json: bool) -> Iterator[None]:
    """The exception goes on, so that standard error gets the usage or the traceback as ever."""
    try:
        yield
    except (typer.Exit, BrokenPipeError):
        raise
    except (Exception, KeyboardInterrupt) as error:
        if as_json:
            _print_errors([_described(error)])
        raise


def _described(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    if hasattr(error, "format_message"):  # of the command line; the class differs among Typer's versions
        return error.format_message()
    return f"{type(error).__name__}: {error}".removesuffix(": ")


def _print_errors(errors: Sequence[str]) -> None:
    print(json.dumps({"errors": errors}))


@contextmanager
def reporting(as_json: bool, as_log: bool = False) -> Iterator[None]:
    """Show the progress of the block, and turn its failure into a message and an exit status."""
    if not as_log:  # a flow's log still goes to Prefect's server
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    try:
        with _progress_shown(as_bars=not as_log):
            yield
    except (VnbgeoError, KeyboardInterrupt) as error:
        messages = error.faults if isinstance(error, InputError) else [str(error) or "interrupted"]
        for message in messages:
            say("error", message, "red")
        if as_json:
            _print_errors(messages)
        raise typer.Exit(BAD_INPUT if isinstance(error, InputError) else FAILURE) from None


def exit_by_outcome(status: str, missed_targets: bool) -> None:
    """For a plan whose best selection is stored, but is not what was asked for."""
    if status == "interrupted":
        say("error", "interrupted; the best selection so far is stored, and is not in force", "red")
        raise typer.Exit(FAILURE)
    if missed_targets:
        say("error", "no selection was found that meets the targets; the best one is stored", "red")
        raise typer.Exit(TARGETS_MISSED)


@contextmanager
def _progress_shown(as_bars: bool) -> Iterator[None]:
    console = Console(stderr=True, markup=False, highlight=False)
    bars = Progress(
        SpinnerColumn(),
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[note]}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
    )

    @contextmanager
    def as_bar(label: str, total: float | None) -> Iterator[Report]:
        task = bars.add_task(label, total=total, note="")
        try:
            yield lambda done, note="": bars.update(task, completed=done, note=note)
        finally:
            bars.remove_task(task)

    @contextmanager
    def as_lines(label: str, total: float | None) -> Iterator[Report]:
        """For logs: work that takes long leaves a line now and then."""
        last = time.monotonic()

        def report(done: float, note: str = "") -> None:
            nonlocal last
            if time.monotonic() - last > _SECONDS_BETWEEN_LINES:
                last = time.monotonic()
                console.print(f"{label}:", *([f"{done / total:.0%}"] if total else []), note)

        yield report

    if as_bars and console.is_terminal:
        with bars, listening(as_bar):
            yield
    else:
        with listening(as_lines):
            yield

"""`vnbgeo demo`."""

import logging
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import vnbgeo
from vnbgeo.cli import options
from vnbgeo.cli.printing import show
from vnbgeo.cli.reporting import reporting

_KERNELS = "disks", "cells", "relaxation", "sdep"  # parts of `vnbgeo.jobs.warm_up`, in the order of need


def demo(store: options.Store = None, as_json: options.Json = False) -> None:
    """Take a synthetic town through the Prefect flows: ingest, select, validate, export, slice, certify."""
    with _compiling_meanwhile(), reporting(as_json), _stages_shown():
        print("Loading the libraries, and compiling the kernels if need be", file=sys.stderr)
        from vnbgeo.outputs.summaries import summarise_demo

        result = vnbgeo.demo(store=store)
    show(result, as_json, summarise_demo(result))


@contextmanager
def _compiling_meanwhile() -> Iterator[None]:
    """Another core fills the cache while the libraries load and Prefect starts.

    Nothing waits for it: the demo compiles whatever it does not find there, and reports any error itself.
    """
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if cores == 1:
        yield
        return
    command, quiet = [sys.executable, "-P", "-m", "vnbgeo.jobs.warm_up", *_KERNELS], subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as compiler:
        try:
            yield
        finally:
            compiler.terminate()


@contextmanager
def _stages_shown() -> Iterator[None]:
    log, handler = logging.getLogger("vnbgeo.demo"), logging.StreamHandler(sys.stderr)
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)

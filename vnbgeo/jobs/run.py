"""A run: timed steps in memory, then one commit. A run that fails leaves only the record of its failure."""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, TypeVar

from vnbgeo.errors import InputError, StoreError
from vnbgeo.results import Alert, Drift
from vnbgeo.runtime.interrupts import clean_interrupts
from vnbgeo.store import Commit, Store
from vnbgeo.store.active_runs import active_run, record_killed_runs
from vnbgeo.store.runs import save_run
from vnbgeo.study import Study

T = TypeVar("T")


class Executor:
    """Carries out a run's steps in this process. The flows substitute one that makes each a Prefect task."""

    flow_run: str | None = None

    def call(self, step: str, work: Callable[[], T]) -> T:
        return work()

    def solving(self, study: Study) -> AbstractContextManager[None]:
        """Within this, independent solves go wherever the study sends them."""
        return nullcontext()

    def announce(self, study: str, notice: Drift | Alert) -> None:
        """Without Prefect there is nobody to tell; it is stored and returned all the same."""


DIRECT = Executor()


@dataclass
class Run:
    kind: str
    study: Study
    store: Store
    executor: Executor
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    timings: dict[str, float] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    stored: bool = False

    def step(self, name: str, work: Callable[[], T]) -> T:
        def timed() -> T:
            began = time.perf_counter()
            try:
                return work()
            finally:
                self.timings[name] = self.timings.get(name, 0.0) + time.perf_counter() - began

        return self.executor.call(name, timed)

    def keep(self, save: Callable[[Commit], T], status: str = "done", error: str | None = None) -> T:
        """Store the run and whatever `save` adds, all or nothing, and then publish."""
        saved: list[T] = []

        def commit_and_publish() -> T:
            if not self.stored:  # a step may be tried again, and only publishing can bear that
                record_killed_runs(self.store)
                with self.store.writing() as commit:
                    saved.append(save(commit))
                    self._save(commit, status=status, error=error)
                self.stored = True
            try:
                self.store.publish()
            except StoreError as failure:
                raise StoreError(
                    f"the run is stored, and the next one will publish it: {failure}"
                ) from failure
            return saved[-1]

        return self.step("store", commit_and_publish)

    def keep_failure(self, error: BaseException) -> None:
        status, cause = "failed", f"{type(error).__name__}: {error}".removesuffix(": ")
        if isinstance(error, KeyboardInterrupt):
            status, cause = "interrupted", "It was interrupted before it stored anything."
        with suppress(StoreError):  # the first error is the one to report
            with self.store.writing() as commit:
                self._save(commit, status=status, error=cause)
            self.store.publish()

    def _save(self, commit: Commit, **outcome: Any) -> None:
        save_run(
            commit,
            self.kind,
            self.study,
            started_at=self.started_at,
            timings=self.timings,
            warnings=list(dict.fromkeys(self.warnings)),
            flow_run=self.executor.flow_run,
            **outcome,
        )


@contextmanager
def running(kind: str, study: Study, store: Store, executor: Executor) -> Iterator[Run]:
    """Bad input leaves the store as it was. Any other failure is recorded."""
    store.require_usable()
    run = Run(kind, study, store, executor)
    with active_run(store, kind, study, run.started_at, executor.flow_run), clean_interrupts():
        try:
            yield run
        except BaseException as error:
            if not (run.stored or isinstance(error, InputError)):
                run.keep_failure(error)
            raise

"""Jobs in processes of their own, which a test may kill. They fork from one with the imports done."""

import multiprocessing
import resource
import signal

import vnbgeo
from vnbgeo import api  # noqa: F401

CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload([__name__])


class Job:
    """Runs `(command, study, keys)` tuples in turn, and reports the id of each result once it is done."""

    def __init__(self, store, commands, most_file_bytes=None):
        self._reports, report = CONTEXT.Pipe(duplex=False)
        self.process = CONTEXT.Process(target=_work, args=(report, store, commands, most_file_bytes))
        self.process.start()
        report.close()
        self.done, self.errors = [], []

    def hear(self):
        report = self._reports.recv()
        (self.errors if isinstance(report, str) else self.done).extend(
            [report] if isinstance(report, str) else report
        )

    def end(self, kill=False):
        if kill:
            self.process.kill()
        try:
            while True:
                self.hear()
        except EOFError:
            self.process.join()
        return self.process.exitcode


def _work(report, store, commands, most_file_bytes):
    if most_file_bytes:  # writes past this fail, as on a full disk
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_file_bytes, most_file_bytes))
    report.send([])
    for command, study, keys in commands:
        try:
            result = getattr(vnbgeo, command)(study, store=store, overrides=keys, prefect=False)
        except vnbgeo.VnbgeoError as error:
            report.send(str(error))
        else:
            report.send(
                [each.slicing_id for each in result.slicings] if command == "slice" else [result.selection_id]
            )

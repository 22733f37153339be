"""What the benchmarks share: running a program for its numbers, and a row of the table."""

import os
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

CORES = sorted(os.sched_getaffinity(0))
# Where the guard runs, and at its priority.
REAL_TIME = ["chrt", "--fifo", "80", "taskset", "--cpu-list", str(CORES[-1])]


@dataclass
class Programs:
    amble: str
    ours: str
    copper: str
    ompl: str


@dataclass
class Row:
    work: str
    figure: str
    # None where there is no bar.
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: "met", False: "**missed**", None: ""}[self.met]
        return f"| {self.work} | {self.figure} | {verdict} |"


def output(command: Sequence[str], rows: Iterable[Iterable[float]] = ()) -> str:
    """What it prints, given these rows of numbers."""
    text = "".join(" ".join(map(str, row)) + "\n" for row in rows)
    return subprocess.run(command, input=text, stdout=subprocess.PIPE, text=True, check=True).stdout


def numbers(command: Sequence[str], rows: Iterable[Iterable[float]] = ()) -> list[float]:
    return [float(word) for word in output(command, rows).split()]


@contextmanager
def beside(command: Sequence[str], **streams: Any) -> Iterator[None]:
    """Keeps a program running meanwhile."""
    with subprocess.Popen(command, **streams) as program:
        try:
            yield
        finally:
            program.kill()


@contextmanager
def cores_kept_awake() -> Iterator[None]:
    """A virtual machine can take milliseconds to wake an idle core, which would drown what is being compared."""
    with ExitStack() as loops:
        for core in CORES:
            idly = ["chrt", "--idle", "0", "taskset", "--cpu-list", str(core)]
            loops.enter_context(beside([*idly, "sh", "-c", "while :; do :; done"]))
        yield

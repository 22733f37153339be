"""Waking on time beside cyclictest, and a message through five stages beside other runtimes."""

from collections.abc import Callable, Iterator

import numpy as np
from harness import CORES, REAL_TIME, Programs, Row, cores_kept_awake, numbers, output

ROUNDS = 9


def cyclictest() -> list[float]:
    flags = f"-q -m -p 80 -a {CORES[-1]} -t 1 -i 1000 -l 2000 -h 20000"
    rows = [line.split() for line in output(["cyclictest", *flags.split()]).splitlines() if line[:1].isdigit()]
    lateness = np.repeat([int(row[0]) for row in rows], [int(row[1]) for row in rows])
    return [float(it) for it in np.percentile(lateness, [50, 99])]


def in_turn(*contenders: Callable[[], list[float]]) -> list[list[float]]:
    """Each one's median and p99, as the medians of rounds that take turns, since the machine's noise comes and goes."""
    with cores_kept_awake():
        rounds = [[contender() for contender in contenders] for _ in range(ROUNDS)]
    return [list(figures) for figures in np.median(rounds, axis=0)]


def compared(work: str, ours: list[float], theirs: list[float], bar: float | None) -> Row:
    ratios = [mine / other for mine, other in zip(ours, theirs, strict=True)]
    figure = f"{ratios[0]:.2f} times at the median, {ratios[1]:.2f} at p99"
    figure += f" ({ours[0]:.1f} and {ours[1]:.1f} µs, against {theirs[0]:.1f} and {theirs[1]:.1f})"
    return Row(work, figure, None if bar is None else max(ratios) <= bar)


def wake(programs: Programs) -> Iterator[Row]:
    ours, theirs = in_turn(lambda: numbers([programs.ours, "wake"]), cyclictest)
    yield compared("wake-up lateness at 1 kHz, beside `cyclictest`: at most 1.25 times", ours, theirs, 1.25)


def chain(programs: Programs) -> Iterator[Row]:
    def pinned(*command: str) -> Callable[[], list[float]]:
        return lambda: numbers([*REAL_TIME, *command])

    kinds = [pinned(programs.ours, kind) for kind in ("actors", "crossbeam", "tokio")]
    ours, bare, tokio, copper = in_turn(*kinds, pinned(programs.copper))
    yield compared("a message through five actors, beside bare crossbeam threads: at most 1.2 times", ours, bare, 1.2)
    yield compared("the same beside tokio tasks, on one thread", ours, tokio, None)
    yield compared("the same beside Copper, on one thread", ours, copper, None)

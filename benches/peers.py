"""Runs amble and its peers side by side, and prints the ratios as a table. `make bench` builds them and calls this.

It needs real-time priority and a machine that is doing nothing else. It exits with 1 if a bar is missed.
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from footprint import growth, wheelchair
from harness import Programs, Row
from nmpc import nmpc
from planning import avoidance, rollouts, routes, trees
from pose_graph import pose_graphs
from reflex import reflex
from timing import chain, wake

PARTS: list[Callable[[Programs], Iterator[Row]]] = [
    wake,
    chain,
    reflex,
    routes,
    trees,
    avoidance,
    nmpc,
    rollouts,
    wheelchair,
    growth,
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("programs", nargs=4, help="amble, and the benchmarks of ours, Copper and OMPL")
    parser.add_argument("--graphs", nargs="*", type=Path, default=[], help="pose graphs in g2o's format")
    parser.add_argument("--only", nargs="*", choices=[part.__name__ for part in PARTS], default=[])
    arguments = parser.parse_args()
    programs, missed = Programs(*arguments.programs), False
    parts = [part(programs) for part in PARTS if not arguments.only or part.__name__ in arguments.only]
    print("| work, and its bar | figure | |\n|---|---|---|")
    for part in [*parts, pose_graphs(programs, arguments.graphs)]:
        for row in part:
            print(row, flush=True)
            missed |= row.met is False
    if not arguments.graphs:
        print("skipped: GTSAM, because no pose graph was given", file=sys.stderr)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

"""Drives the wheelchair through the same unmapped courses with every law, and prints a table.

Usage: laws.py AMBLE
"""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

LAWS = ["mpepc", "nmpc", "backstepping", "phase-space", "second-order", "pose-following", "arc-mpc", "passivity"]
ROOM = [[-3, -4, 13, -4], [13, -4, 13, 4], [13, 4, -3, 4], [-3, 4, -3, -4]]
# Posts, a trap, and a door of 1 m. Each has its walls, its posts and its goal.
COURSES: list[tuple[list[list[float]], list[list[float]], list[float]]] = [
    ([], [[3, 0.3, 0.4], [6, -1, 0.4], [8.5, 0.6, 0.4]], [11, 0, 0]),
    ([[1, -2, 4, -2], [4, -2, 4, 2], [4, 2, 1, 2]], [], [8, 0, 0]),
    ([[5, -4, 5, 0.5], [5, 1.5, 5, 4]], [], [10, -1, 0]),
]
SEEDS = (1, 2, 3)


def drive(amble: str, law: str, course: int, seed: int, folder: Path) -> list[float]:
    """Whether it arrived, its time and clearance, the squares of its two jerks, and its CPU for each second."""
    walls, posts, goal = COURSES[course]
    robot = f"extends = 'wheelchair'\nguidance.law = '{law}'\nrecord.enabled = false\nmission = [{{ goto = {goal} }}]"
    world = f"world = {{ walls = {[*ROOM, *walls]}, posts = {posts} }}"
    (folder / "course.toml").write_text(f"seed = {seed}\nlinger = 0\ntrace_rate = 10\n{world}\n[[robots]]\n{robot}\n")
    before = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    done = subprocess.run([amble, "sim", folder / "course.toml", "--out", folder], capture_output=True, check=False)
    used = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - before
    summary = json.loads((folder / "summary.json").read_text())["robots"][0]
    trace = np.genfromtxt(folder / "trace.csv", delimiter=",", names=True)
    jerks = [float(np.mean((np.diff(trace[column], 2) / 0.01) ** 2)) for column in ("v", "omega")]
    return [done.returncode == 0, summary["time"], summary["clearance"], *jerks, used / summary["time"]]


def main(amble: str) -> None:
    print("| law | arrived | time, s | least clearance, m | RMS jerk, m/s3 | RMS turning jerk, rad/s3 | CPU |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        runs = {
            law: [drive(amble, law, course, seed, Path(folder)) for course in range(3) for seed in SEEDS]
            for law in LAWS
        }
    cheapest = min(np.mean(rows, axis=0)[-1] for rows in runs.values())
    for law, rows in runs.items():
        (_, time, _, jerk, turning, cpu), arrived = np.mean(rows, axis=0), sum(row[0] for row in rows)
        figures = f"{time:.1f} | {min(row[2] for row in rows):.2f} | {jerk**0.5:.2f} | {turning**0.5:.2f} | {cpu / cheapest:.2f}"
        print(f"| `{law}` | {arrived} of {len(rows)} | {figures} |")


if __name__ == "__main__":
    main(sys.argv[1])

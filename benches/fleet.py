"""Gathers fleets of 10, 100 and 1,000 full rovers, and compares what each rover costs."""

import json
import math
import random
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

SIZES = (10, 100, 1000)
SPACING, MOST_GROWTH = 1.6, 1.5


@dataclass
class Cost:
    """Of one rover for one simulated second, except `pace`, which is simulated time over wall time."""

    cpu_ms: float
    sent: float
    received: float
    pace: float
    succeeded: bool


def scenario(size: int) -> str:
    """Rovers on a jittered square grid round the place at which they gather."""
    side, luck = math.ceil(math.sqrt(size)), random.Random(size)
    text = "time_limit = 90\nlinger = 0\ntrace_rate = 1\n"
    for number in range(size):
        x, y = (SPACING * (index - (side - 1) / 2) + luck.uniform(-0.25, 0.25) for index in divmod(number, side))
        text += f"[[robots]]\nname = 'r{number}'\nextends = 'rover'\nstart = [{x}, {y}, {luck.uniform(-3, 3)}]\n"
        text += "record.enabled = false\n"
        text += "mission = [{ aggregate = [0, 0] }]\n"
    return text


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(amble: str, size: int, folder: Path) -> Cost:
    (folder / "fleet.toml").write_text(scenario(size))
    cpu, began = cpu_seconds(), time.monotonic()
    command = [amble, "sim", "--quiet", str(folder / "fleet.toml"), "--out", str(folder)]
    status = subprocess.run(command, capture_output=True, check=False).returncode
    cpu, wall = cpu_seconds() - cpu, time.monotonic() - began
    summary = json.loads((folder / "summary.json").read_text())
    rovers, rover_seconds = summary["robots"], size * summary["duration"]
    sent, received = (
        sum(it["fleet"][key] for it in rovers) / rover_seconds for key in ("bytes_sent", "bytes_received")
    )
    cost = Cost(1e3 * cpu / rover_seconds, sent, received, summary["duration"] / wall, status == 0)
    print(
        f"{size:5} rovers: {sum(it['outcome'] == 'done' for it in rovers)} done in {summary['duration']:.0f} s, "
        f"{sum(it['contacts'] for it in rovers)} contacts, {cost.pace:.2f} times real time; each rover and second: "
        f"{cost.cpu_ms:.1f} ms of CPU, {sent:.0f} bytes sent, {received:.0f} received",
        flush=True,
    )
    return cost


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        few, some, many = (measure(sys.argv[1], size, Path(folder)) for size in SIZES)
    cpu, radio = many.cpu_ms / some.cpu_ms, (many.sent + many.received) / (some.sent + some.received)
    print(f"from 100 to 1,000, for each rover: CPU {cpu:.2f} times, radio bytes {radio:.2f} times")
    succeeded = all(cost.succeeded for cost in (few, some, many))
    return 0 if succeeded and max(cpu, radio) <= MOST_GROWTH and some.pace >= 1.0 else 1


if __name__ == "__main__":
    sys.exit(main())

"""What the whole wheelchair takes among people, and how time and memory grow with the job."""

import json
import os
import random
import re
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from harness import Programs, Row

OFFICE = Path(__file__).parent.parent / "configs/scenarios/office.toml"
SECONDS = 25
CHAIR = "[[robots]]\nextends = 'wheelchair'\n"


def cpu_seconds(pid: int) -> float:
    return sum(int(it.read_text().split()[0]) for it in Path(f"/proc/{pid}/task").glob("*/schedstat")) / 1e9


def wheelchair(programs: Programs) -> Iterator[Row]:
    """`amble run` drives the office demo's emulated devices, and records."""
    with tempfile.TemporaryDirectory() as folder:
        emulate = [programs.amble, "emulate", str(OFFICE), "--out", folder, "--set", "api.listen=127.0.0.1:0"]
        with subprocess.Popen(emulate, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as devices:
            next(line for line in devices.stderr or () if "ready" in line)
            began, run = time.monotonic(), [programs.amble, "run", str(next(Path(folder).glob("*.toml")))]
            with subprocess.Popen(run, stderr=subprocess.PIPE, text=True) as robot:
                url = next(found[0] for line in robot.stderr or () if (found := re.search(r"http://[\d.:]+", line)))
                while json.load(urllib.request.urlopen(f"{url}/api/v1/status"))["state"] == "starting":
                    time.sleep(0.01)
                ready, used = time.monotonic() - began, cpu_seconds(robot.pid)
                time.sleep(SECONDS)
                share = (cpu_seconds(robot.pid) - used) / SECONDS
                peak = int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{robot.pid}/status").read_text())[0]) * 1024 / 1e6
                robot.terminate()
            devices.terminate()
    yield Row("the wheelchair among people: under 20% of one core", f"{share:.1%}", share < 0.2)
    yield Row("its most resident memory: under 60 MB", f"{peak:.1f} MB", peak < 60)
    yield Row("from its start to ready, with its devices there: within 1 s", f"{ready:.2f} s", ready < 1)


def cost(amble: str, *arguments: object) -> tuple[float, float]:
    """CPU seconds and the most memory. The peak is read from outside, since a child inherits its parent's."""
    child = subprocess.Popen([amble, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    peak = 0
    while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
        peak = max([peak, *map(int, re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{child.pid}/status").read_text()))])
        time.sleep(0.002)
    if os.waitstatus_to_exitcode(ended[1]) not in (0, 1):
        raise RuntimeError(f"amble {arguments[0]} failed")
    return ended[2].ru_utime + ended[2].ru_stime, peak


def hall(side: float, walkers: int, seconds: int, keys: str) -> str:
    """A chair that shuttles across the corner of a square hall with posts."""
    luck = random.Random(1)
    walls = [[-3, -3, side, -3], [side, -3, side, side], [side, side, -3, side], [-3, side, -3, -3]]
    posts = [[x, y, 0.2] for x in range(2, int(side), 5) for y in range(2, int(side), 5)]
    text = f"time_limit = {seconds}\nworld = {{ walls = {walls}, posts = {posts}, walkers = ["
    for _ in range(walkers):
        lane = 5 * luck.randrange(3) + luck.uniform(3, 6)
        text += f"{{ speed = 1, route = [[{luck.uniform(-1, 18)}, {lane}], [{luck.uniform(-1, 18)}, {lane}]] }},"
    shuttle = ", ".join(["{ goto = [15, 10] }, { goto = [0, 0] }"] * 20)
    return f"{text}] }}\n{CHAIR}mission = [{shuttle}]\n{keys}\n"


def growth(programs: Programs) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        file, out = Path(folder) / "hall.toml", Path(folder) / "out"

        def simulated(scenario: str) -> tuple[float, float]:
            file.write_text(scenario)
            return cost(programs.amble, "sim", file, "--out", out)

        def mapped(seconds: int) -> tuple[float, float]:
            simulated(hall(20, 0, seconds, ""))
            return cost(programs.amble, "map", out / "run.mcap", "--out", out / "map")

        on_a_map = "record.enabled = false\nknows_world = true\npose.source = 'map'"
        jobs = {
            "a map's area": [simulated(hall(side - 3, 0, 20, on_a_map)) for side in (40, 40 * 10**0.5)],
            "the people": [simulated(hall(20, people, 20, "record.enabled = false")) for people in (5, 50)],
            "a log's length, in `amble map`": [mapped(seconds) for seconds in (30, 300)],
        }
    for name, ((seconds, memory), (more_seconds, more_memory)) in jobs.items():
        figure = f"{more_seconds / seconds:.1f} times the time, {more_memory / memory:.1f} times the memory"
        yield Row(
            f"ten times {name}: at most 10 times", figure, max(more_seconds / seconds, more_memory / memory) <= 10
        )

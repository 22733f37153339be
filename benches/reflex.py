"""From a scan's last byte to the first byte of the brake command, on pseudo-terminals, beside a bare echo.

It plays an LD06 and an Arduino, whose protocols demand no gap. Whenever the wheels are told to turn, the next scan has
something right in front of the robot.
"""

import os
import select
import struct
import subprocess
import tempfile
import time
import tty
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from harness import CORES, REAL_TIME, Programs, Row, beside, cores_kept_awake

TRIALS, FRAMES, TURN_TIME = 500, 38, 0.04
ROBOT = """
extends = "rover"
mission = [{{ path = [{{ line = 1.5 }}] }}]
drive = {{ driver = "arduino", port = "{drive}", arduino.auto_stop = 0.25 }}
lidars.top.port = "{lidar}"
imu.enabled = false
gps.enabled = false
fleet.enabled = false
pose.source = "odometry"
guidance = {{ patience = 3600, path_patience = 3600 }}
safety = {{ auto_resume = true, margin = 0.1 }}
api.listen = "127.0.0.1:0"
"""


def crc_of_byte(value: int) -> int:
    for _ in range(8):
        value = (value << 1 ^ (0x4D if value & 0x80 else 0)) & 0xFF
    return value


CRC = [crc_of_byte(value) for value in range(256)]


def turn(began: float, intruder: bool) -> list[bytes]:
    """The frames of one turn in a round room."""
    frames = []
    for number in range(FRAMES):
        first, last = (round(36000 * (number + share) / FRAMES) for share in (0, 11 / 12))
        millimetres = 300 if intruder and number in (0, FRAMES - 1) else 4000 + int(began * 1e3) % 7
        stamp = round((began + TURN_TIME * (number + 1) / FRAMES) * 1e3) % 30000
        frame = struct.pack("<BBHH", 0x54, 0x2C, round(360 / TURN_TIME), first)
        frame += struct.pack("<HB", millimetres, 200) * 12 + struct.pack("<HH", last, stamp)
        crc = 0
        for byte in frame:
            crc = CRC[crc ^ byte]
        frames.append(frame + bytes([crc]))
    return frames


class Board:
    """An Arduino whose wheels never turn."""

    def __init__(self, port: int) -> None:
        self.port, self.is_driven, self.braked_at = port, False, 0.0

    def serve_until(self, end: float) -> None:
        while select.select([self.port], [], [], max(0.0, end - time.monotonic()))[0]:
            now = time.monotonic()
            for line in os.read(self.port, 4096).split(b"\r"):
                os.write(self.port, {b"m": b"OK\r\n", b"e": b"0 0\r\n", b"b": b"57600\r\n"}.get(line[:1], b""))
                if line.startswith(b"m"):
                    self.braked_at = now if self.is_driven and line == b"m 0 0" else self.braked_at
                    self.is_driven = line != b"m 0 0"


def echo_delay(into: int, out_of: int) -> float:
    sent_at = time.monotonic()
    os.write(into, bytes(47))
    select.select([out_of], [], [])
    delay = time.monotonic() - sent_at
    os.read(out_of, 4096)
    return delay


def trials(lidar: int, board: Board, echo: Callable[[], float]) -> list[tuple[float, float]]:
    """The robot's delay and the echo's, in turns, so that both meet the same noise."""
    delays, driven_for, give_up = list[tuple[float, float]](), 0, time.monotonic() + TRIALS
    while len(delays) < TRIALS:
        if time.monotonic() > give_up:
            raise RuntimeError(f"the robot set off only {len(delays)} times")
        began, driven_for = time.monotonic(), driven_for + 1 if board.is_driven else 0
        *frames, last = turn(began, intruder=driven_for > 1)
        board.serve_until(began + TURN_TIME / 4)
        bare = echo()
        os.write(lidar, b"".join(frames))
        board.serve_until(began + TURN_TIME * 0.6)
        was_driven, sent_at = board.is_driven, time.monotonic()
        os.write(lidar, last)
        board.serve_until(began + TURN_TIME)
        if driven_for > 1 and was_driven:
            delays.append(((board.braked_at if board.braked_at > sent_at else time.monotonic()) - sent_at, bare))
    return delays


def reflex(programs: Programs) -> Iterator[Row]:
    (lidar, drive, into, out_of), far_ends = zip(*(os.openpty() for _ in range(4)), strict=True)
    for end in far_ends:
        tty.setraw(end)
    with tempfile.TemporaryDirectory() as folder, ExitStack() as running:
        file = Path(folder) / "robot.toml"
        file.write_text(ROBOT.format(lidar=os.ttyname(far_ends[0]), drive=os.ttyname(far_ends[1])))
        running.enter_context(cores_kept_awake())
        running.enter_context(beside([programs.amble, "run", str(file)], stderr=subprocess.DEVNULL))
        running.enter_context(beside([*REAL_TIME, "cat"], stdin=far_ends[2], stdout=far_ends[3]))
        running.callback(os.sched_setaffinity, 0, CORES)
        running.callback(os.sched_setscheduler, 0, os.SCHED_OTHER, os.sched_param(0))
        os.sched_setaffinity(0, CORES[:1])
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(85))
        delays = trials(lidar, Board(drive), lambda: echo_delay(into, out_of))
    (median, bare_median), (p99, bare_p99) = np.percentile(delays, [50, 99], axis=0) * 1e3
    figure = f"{p99 - bare_p99:.2f} ms more at p99"
    figure += f" ({median:.2f} and {p99:.2f} ms, against {bare_median:.2f} and {bare_p99:.2f})"
    work = "a scan's last byte to the brake command, beside an echo: under 0.5 ms more"
    yield Row(work, figure, bool(p99 - bare_p99 < 0.5))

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
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from harness import CORES, REAL_TIME, Programs, Row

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


def through_amble(amble: str, lidar: int, drive: int, names: list[str]) -> list[float]:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "robot.toml"
        file.write_text(ROBOT.format(lidar=names[0], drive=names[1]))
        with subprocess.Popen([amble, "run", str(file)], stderr=subprocess.DEVNULL) as robot:
            board, delays, driven_for, give_up = Board(drive), list[float](), 0, time.monotonic() + TRIALS
            take_the_first_core()
            while len(delays) < TRIALS and time.monotonic() < give_up and robot.poll() is None:
                began, driven_for = time.monotonic(), driven_for + 1 if board.is_driven else 0
                *frames, last = turn(began, intruder=driven_for > 1)
                board.serve_until(began + TURN_TIME / 2)
                os.write(lidar, b"".join(frames))
                board.serve_until(began + TURN_TIME * 0.75)
                was_driven, sent_at = board.is_driven, time.monotonic()
                os.write(lidar, last)
                board.serve_until(began + TURN_TIME)
                if driven_for > 1 and was_driven:
                    delays.append((board.braked_at if board.braked_at > sent_at else time.monotonic()) - sent_at)
            robot.kill()
    return delays


def through_an_echo(lidar: int, drive: int, far_ends: list[int]) -> list[float]:
    delays = []
    with subprocess.Popen([*REAL_TIME, "cat"], stdin=far_ends[0], stdout=far_ends[1]) as echo:
        take_the_first_core()
        for _ in range(TRIALS):
            time.sleep(TURN_TIME)
            sent_at = time.monotonic()
            os.write(lidar, bytes(47))
            select.select([drive], [], [])
            delays.append(time.monotonic() - sent_at)
            os.read(drive, 4096)
        echo.kill()
    return delays


def take_the_first_core() -> None:
    os.sched_setaffinity(0, CORES[:1])
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(85))


def give_it_back() -> None:
    os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))
    os.sched_setaffinity(0, CORES)


def reflex(programs: Programs) -> Iterator[Row]:
    (lidar, drive), far_ends = ([*ends] for ends in zip(os.openpty(), os.openpty(), strict=True))
    for end in far_ends:
        tty.setraw(end)
    bare = through_an_echo(lidar, drive, far_ends)
    give_it_back()
    ours = through_amble(programs.amble, lidar, drive, [os.ttyname(end) for end in far_ends])
    give_it_back()
    if len(ours) < TRIALS:
        raise RuntimeError(f"the robot set off only {len(ours)} times")
    (median, p99), (bare_median, bare_p99) = (np.percentile(delays, [50, 99]) * 1e3 for delays in (ours, bare))
    figure = f"{p99 - bare_p99:.2f} ms more at p99 ({median:.2f} and {p99:.2f} ms, against {bare_median:.2f} and {bare_p99:.2f})"
    yield Row(
        "a scan's last byte to the brake command, beside an echo: under 0.5 ms more", figure, bool(p99 - bare_p99 < 0.5)
    )

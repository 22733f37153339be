"""Routes, trees beside OMPL, avoidance beside RVO2, and MPEPC's rollouts."""

import math
import random
import statistics
import time
from collections.abc import Iterator

import numpy as np
import pyrvo
from harness import Programs, Row, numbers, output

WORLDS, SIDE, POSTS = 11, 20.0, 45


def routes(programs: Programs) -> Iterator[Row]:
    lines = (line.split() for line in output([programs.ours, "routes"]).splitlines())
    figures = {name: [float(word) for word in words] for name, *words in lines}
    for name in ("wavefront", "a-star"):
        took, length, cells = figures[name]
        figure = f"{took:.1f} ms for {length:.0f} m, {113 / took:.1f} to {243 / took:.1f} times as fast; it laid out {cells:,.0f} cells"
        work = f"`{name}` on a million cells, beside Nav2's published 113 to 243 ms"
        yield Row(f"{work}: under 25 ms", figure, took < 25) if name == "wavefront" else Row(work, figure)
    took = figures["effort-rrt-star"][0]
    yield Row("`effort-rrt-star`, 2,000 samples in 30 x 30 m: under 200 ms", f"{took:.0f} ms", took < 200)
    yield Row("`min-effort` on about 60 x 60 cells", f"{figures['min-effort'][0]:.2f} ms")


def world(seed: int) -> list[list[float]]:
    luck, ends = random.Random(seed), [[1.5, 1.5, 0.0], [SIDE - 1.5, SIDE - 1.5, math.pi / 2]]
    posts = ([luck.uniform(0, SIDE), luck.uniform(0, SIDE), luck.uniform(0.4, 1.1)] for _ in range(POSTS))
    return [
        [SIDE],
        *ends,
        *(post for post in posts if all(math.dist(post[:2], end[:2]) > post[2] + 1.2 for end in ends)),
    ]


def trees(programs: Programs) -> Iterator[Row]:
    runs = [
        [numbers(command, world(seed)) for command in ([programs.ours, "trees"], [programs.ompl])]
        for seed in range(WORLDS)
    ]
    (first, _), (their_first, _) = np.median(runs, axis=0)
    longer = statistics.median(ours[1] / theirs[1] for ours, theirs in runs)
    figure = f"{first / their_first:.2f} times ({first:.1f} ms, against {their_first:.1f})"
    yield Row(
        "`rrt-star` to a first route, beside OMPL's RRT* with Dubins curves: sooner", figure, bool(first < their_first)
    )
    yield Row("its length after a second: at most 1.1 times", f"{longer:.3f} times", longer <= 1.1)


def rvo2(starts: list[tuple[float, float]]) -> float:
    """The median ms of a step, with the settings of `benches/ours/avoidance.rs`. Setting the wishes is off the clock."""
    crowd, times = pyrvo.RVOSimulator(), []
    crowd.set_time_step(0.1)
    crowd.set_agent_defaults(3.0, 12, 4.0, 4.0, 0.34, 1.0)
    for start in starts:
        crowd.add_agent(start)
    for _ in range(100):
        for number, (x, y) in enumerate(starts):
            place = crowd.get_agent_position(number)
            distance = max(1.0, math.hypot(x + place.x, y + place.y))
            crowd.set_agent_pref_velocity(number, (-(x + place.x) / distance, -(y + place.y) / distance))
        began = time.perf_counter()
        crowd.do_step()
        times.append(time.perf_counter() - began)
    return statistics.median(times) * 1e3


def avoidance(programs: Programs) -> Iterator[Row]:
    luck = random.Random(1)
    grid = ((column - 15.5, row - 15.5) for column, row in (divmod(number, 32) for number in range(1000)))
    starts = [(1.6 * x + luck.uniform(-0.25, 0.25), 1.6 * y + luck.uniform(-0.25, 0.25)) for x, y in grid]
    ours, theirs = np.median(
        [(numbers([programs.ours, "avoidance"], starts)[0], rvo2(starts)) for _ in range(5)], axis=0
    )
    figure = f"{ours / theirs:.2f} times ({ours:.2f} ms, against {theirs:.2f})"
    yield Row("one step of avoidance for 1,000 agents, beside RVO2: no slower", figure, bool(ours <= theirs))


def rollouts(programs: Programs) -> Iterator[Row]:
    batched, plain = numbers([programs.ours, "rollouts"])
    figure = f"{plain / batched:.1f} times ({batched:.2f} µs)"
    yield Row("an MPEPC rollout, beside the scalar reference: 4 times as fast", figure, plain / batched >= 4)

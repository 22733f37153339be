"""Optimises pose graphs with amble and with GTSAM, from the same first guess, and lets GTSAM cost both answers."""

import time
from collections.abc import Iterator
from pathlib import Path

import gtsam
import numpy as np
from harness import Programs, Row, output

TOLERANCE = 1e-7
REPEATS = 3
SAME_COST = 1e-3

Rows = list[list[float]]


def read(path: Path) -> tuple[Rows, Rows]:
    """The first guess and the edges. A file with no vertices starts from its chain of odometry."""
    lines = [line.split() for line in path.read_text().splitlines() if line]
    edges = [[float(word) for word in line[1:]] for line in lines if line[0] == "EDGE_SE2"]
    poses = [[float(word) for word in line[2:]] for line in lines if line[0] == "VERTEX_SE2"]
    if not poses:
        steps = {int(edge[0]): edge[2:5] for edge in edges if edge[1] == edge[0] + 1}
        chain = [gtsam.Pose2()]
        for index in range(len(steps)):
            chain.append(chain[-1].compose(gtsam.Pose2(*steps[index])))
        poses = [[pose.x(), pose.y(), pose.theta()] for pose in chain]
    return poses, edges


def values(poses: Rows) -> gtsam.Values:
    result = gtsam.Values()
    for index, pose in enumerate(poses):
        result.insert(index, gtsam.Pose2(*pose))
    return result


def factors(poses: Rows, edges: Rows) -> gtsam.NonlinearFactorGraph:
    graph = gtsam.NonlinearFactorGraph()
    graph.add(gtsam.PriorFactorPose2(0, gtsam.Pose2(*poses[0]), gtsam.noiseModel.Isotropic.Sigma(3, 1e-3)))
    for first, second, x, y, theta, a, b, c, d, e, f in edges:
        noise = gtsam.noiseModel.Gaussian.Information(np.array([[a, b, c], [b, d, e], [c, e, f]]))
        graph.add(gtsam.BetweenFactorPose2(int(first), int(second), gtsam.Pose2(x, y, theta), noise))
    return graph


def theirs(graph: gtsam.NonlinearFactorGraph, poses: Rows) -> tuple[float, float]:
    """Seconds and cost."""
    settings, start = gtsam.LevenbergMarquardtParams(), values(poses)
    settings.setRelativeErrorTol(TOLERANCE)
    settings.setAbsoluteErrorTol(1e-9)
    settings.setMaxIterations(500)
    began = time.perf_counter()
    result = gtsam.LevenbergMarquardtOptimizer(graph, start, settings).optimize()
    return time.perf_counter() - began, 2 * graph.error(result)


def ours(binary: str, graph: gtsam.NonlinearFactorGraph, rows: Rows) -> tuple[float, float]:
    seconds, *lines = output([binary, "pose-graph"], rows).splitlines()
    return float(seconds), 2 * graph.error(values([[float(word) for word in line.split()] for line in lines]))


def pose_graphs(programs: Programs, paths: list[Path]) -> Iterator[Row]:
    for path in paths:
        poses, edges = read(path)
        graph = factors(poses, edges)
        runs = [(ours(programs.ours, graph, poses + edges), theirs(graph, poses)) for _ in range(REPEATS)]
        (our_time, our_cost), (their_time, their_cost) = (min(side) for side in zip(*runs, strict=True))
        figure = f"{their_time / our_time:.1f} times, at {our_cost / their_cost:.4f} times its cost"
        is_met = our_cost <= their_cost * (1 + SAME_COST) and their_time >= 2 * our_time
        yield Row(f"the pose graph `{path.stem}`, beside GTSAM: twice as fast", figure, is_met)

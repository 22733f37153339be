"""Times amble's NMPC beside CasADi with IPOPT, on the same closed-loop problem in the same run.

IPOPT gets the non-linear problem with the same horizon, weights and limits, warm-started. Its terminal weight is
worked out off the clock, while amble's time includes its Riccati solve.
"""

import sys
from collections.abc import Iterator
from typing import Any

import casadi
import numpy as np
from harness import Programs, Row, output
from numpy.typing import NDArray

Array = NDArray[np.float64]
DT, HORIZON, STATE_WEIGHT, INPUT_WEIGHT, LEAST_SPEED = 0.1, 20, 5.0, 0.5, 0.1
ROUNDS, LEAST_SPEED_UP, MOST_ERROR_RATIO = 3, 10.0, 1.1


def run_amble(program: str) -> dict[str, Array]:
    """The rows that the Rust half prints, by their first word."""
    rows: dict[str, list[list[float]]] = {}
    for line in output([program, "nmpc"]).splitlines():
        kind, *numbers = line.split()
        rows.setdefault(kind, []).append([float(number) for number in numbers])
    return {kind: np.array(numbers) for kind, numbers in rows.items()}


def advance(state: Any, turn_rate: Any, accel: Any) -> Any:
    """One step of the unicycle by the midpoint rule, on numbers or on symbols."""
    speed, heading = state[3] + accel * DT / 2, state[2] + turn_rate * DT / 2
    return state + DT * casadi.vertcat(speed * casadi.cos(heading), speed * casadi.sin(heading), turn_rate, accel)


def terminal_weight(last: Array) -> Array:
    """The Riccati solution for the last reference, turned from its frame into the world's."""
    heading, speed, turn_rate = last[2], max(last[3], LEAST_SPEED), last[4]
    a = np.array([[0, turn_rate, 0, 1], [-turn_rate, 0, speed, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
    held = (np.eye(4) + a * DT / 2 + a @ a * DT**2 / 6) * DT
    phi, gamma, weight = np.eye(4) + a @ held, held[:, 2:], STATE_WEIGHT * np.eye(4)
    for _ in range(400):
        gain = np.linalg.solve(INPUT_WEIGHT * np.eye(2) + gamma.T @ weight @ gamma, gamma.T @ weight @ phi)
        closed = phi - gamma @ gain
        weight = STATE_WEIGHT * np.eye(4) + INPUT_WEIGHT * gain.T @ gain + closed.T @ weight @ closed
    turn = np.eye(4)
    turn[:2, :2] = [[np.cos(heading), np.sin(heading)], [-np.sin(heading), np.cos(heading)]]
    return np.asarray(turn.T @ weight @ turn, dtype=np.float64)


def build_solver() -> Any:
    """Multiple shooting: each step's two inputs and the state that they lead to."""
    plan, start = casadi.SX.sym("plan", 6, HORIZON), casadi.SX.sym("start", 4)
    wanted, terminal = casadi.SX.sym("wanted", 5, HORIZON + 1), casadi.SX.sym("terminal", 4, 4)
    cost, gaps, state = 0, [], start
    for step in range(HORIZON):
        before, after = wanted[:, step], wanted[:, step + 1]
        nominal = casadi.vertcat((before[4] + after[4]) / 2, (after[3] - before[3]) / DT)
        gaps.append(plan[2:, step] - advance(state, plan[0, step], plan[1, step]))
        state, weight = plan[2:, step], terminal if step == HORIZON - 1 else STATE_WEIGHT * casadi.SX.eye(4)
        cost += casadi.bilin(weight, state - after[:4]) + INPUT_WEIGHT * casadi.sumsqr(plan[:2, step] - nominal)
    parameters = casadi.vertcat(start, casadi.vec(wanted), casadi.vec(terminal))
    problem = {"x": casadi.vec(plan), "p": parameters, "f": cost, "g": casadi.vertcat(*gaps)}
    ipopt = {"print_level": 0, "sb": "yes", "tol": 1e-4, "warm_start_init_point": "yes", "mu_init": 1e-4}
    return casadi.nlpsol("nmpc", "ipopt", problem, {"print_time": False, "record_time": True, "ipopt": ipopt})


def run_ipopt(solver: Any, rows: dict[str, Array]) -> Array:
    """The time and the error of each step."""
    top_speed, reverse_speed, turn_rate, accel = rows["limits"][0]
    low = np.tile([-turn_rate, -accel, -np.inf, -np.inf, -np.inf, -reverse_speed], HORIZON)
    high = np.tile([turn_rate, accel, np.inf, np.inf, np.inf, top_speed], HORIZON)
    wanted = rows["reference"].copy()
    wanted[:, 2] = np.unwrap(wanted[:, 2])
    horizons = [wanted[step : step + HORIZON + 1] for step in range(len(rows["step"]))]
    terminals = [terminal_weight(ahead[-1]) for ahead in horizons]
    state, results = np.append(rows["start"][0], 0.0), []
    guess: dict[str, Any] = {"x0": np.tile(np.r_[0, 0, state], HORIZON)}
    for ahead, terminal in zip(horizons, terminals, strict=True):
        solution = solver(p=np.r_[state, ahead.ravel(), terminal.ravel()], lbx=low, ubx=high, lbg=0, ubg=0, **guess)
        if not solver.stats()["success"]:
            sys.exit("IPOPT failed")
        plan = solution["x"].full().ravel()
        guess = {"x0": np.r_[plan[6:], plan[-6:]], "lam_x0": solution["lam_x"], "lam_g0": solution["lam_g"]}
        state = advance(casadi.DM(state), plan[0], plan[1]).full().ravel()
        # CasADi's own clock leaves out Python's part.
        results.append((solver.stats()["t_wall_total"], np.linalg.norm(state[:2] - ahead[1, :2])))
    return np.array(results)


def nmpc(programs: Programs) -> Iterator[Row]:
    solver, ours, theirs = build_solver(), [], []
    for _ in range(ROUNDS):
        rows = run_amble(programs.ours)
        ours.append(rows["step"])
        theirs.append(run_ipopt(solver, rows))
    figures = []
    for rounds in (ours, theirs):
        seconds, errors = np.concatenate(rounds).T
        figures.append(np.array([np.median(seconds), seconds.mean(), np.sqrt(np.mean(errors**2))]))
    by_median, by_mean, accuracy = figures[1] / figures[0]
    figure = (
        f"{by_median:.1f} times at the median and {by_mean:.1f} at the mean, with {1 / accuracy:.2f} times its error"
    )
    is_met = min(by_median, by_mean) >= LEAST_SPEED_UP and 1 / accuracy <= MOST_ERROR_RATIO
    yield Row("an NMPC step, beside CasADi with IPOPT: 10 times as fast", figure, bool(is_met))

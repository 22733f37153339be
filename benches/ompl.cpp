// OMPL's RRT* with Dubins curves, on the same input and with the same output as `benches/ours/trees.rs`.
// Its check for collisions is one look into a grid that is made off the clock.

#include <ompl/base/spaces/DubinsStateSpace.h>
#include <ompl/geometric/SimpleSetup.h>
#include <ompl/geometric/planners/rrt/RRTstar.h>

#include <chrono>
#include <cmath>
#include <iostream>

namespace ob = ompl::base;

constexpr double CELL = 0.02, TURNING_RADIUS = 0.5;
// Half the rover's width, and the margin that our edges keep, m.
constexpr double BODY = 0.23;

int main() {
    ompl::msg::setLogLevel(ompl::msg::LOG_NONE);
    ompl::RNG::setSeed(1);
    auto space = std::make_shared<ob::DubinsStateSpace>(TURNING_RADIUS);
    ob::ScopedState<> from(space), to(space);
    double side;
    std::cin >> side >> from[0] >> from[1] >> from[2] >> to[0] >> to[1] >> to[2];
    ob::RealVectorBounds bounds(2);
    bounds.setLow(BODY);
    bounds.setHigh(side - BODY);
    space->setBounds(bounds);

    const int cells = static_cast<int>(side / CELL);
    std::vector<char> blocked(cells * cells);
    for (double x, y, radius; std::cin >> x >> y >> radius;) {
        for (int cell = 0; cell < cells * cells; cell++) {
            const double across = (cell % cells + 0.5) * CELL - x, along = (cell / cells + 0.5) * CELL - y;
            blocked[cell] |= across * across + along * along < std::pow(radius + BODY, 2);
        }
    }

    ompl::geometric::SimpleSetup problem(space);
    const auto information = problem.getSpaceInformation();
    problem.setStateValidityChecker([&](const ob::State *state) {
        const auto *pose = state->as<ob::SE2StateSpace::StateType>();
        return information->satisfiesBounds(state) &&
               !blocked[static_cast<int>(pose->getY() / CELL) * cells + static_cast<int>(pose->getX() / CELL)];
    });
    information->setStateValidityCheckingResolution(0.1 / space->getMaximumExtent());
    problem.setStartAndGoalStates(from, to);
    const auto planner = std::make_shared<ompl::geometric::RRTstar>(information);
    problem.setPlanner(planner);
    problem.setup();

    const auto began = std::chrono::steady_clock::now();
    const auto elapsed = [&] { return std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count(); };
    double first = INFINITY;
    problem.solve(ob::PlannerTerminationCondition([&] {
        if (std::isinf(first) && std::isfinite(planner->bestCost().value())) {
            first = elapsed();
        }
        return elapsed() > 1.0;
    }));
    std::cout << first * 1e3 << " " << (problem.haveExactSolutionPath() ? problem.getSolutionPath().length() : INFINITY) << "\n";
}

"""Add a constraint of your own to a solved case, and optimise it in Pyomo.

Flow and UA are both free, but the mass allowed for the cooler ties them together.
"""

from pyomo.environ import Constraint, Objective, assert_optimal_termination, units, value

from cryocycle.cases import load
from cryocycle.properties import check_states
from cryocycle.solver import get_solver

# Assumed masses: of the recuperator for its UA, and of the compressor for its flow.
MASS_PER_UA = 0.005 * units.kg / (units.W / units.K)
MASS_PER_FLOW = 7e3 * units.kg / (units.kg / units.s)


def main() -> None:
    result = load("brayton-cycle").solve()
    model = result.model
    fs = model.fs
    flow, ua = fs.recuperator.hot_in[0].flow_mass, fs.recuperator.ua[0]
    mass = MASS_PER_UA * ua + MASS_PER_FLOW * flow
    print(f"Before: {result['load.temperature']:.2f} K with {value(mass):.1f} kg")

    # Bounds keep the optimiser's steps among designs that make sense.
    flow.unfix()
    flow.bounds = 0.3e-3, 3e-3
    ua.unfix()
    ua.bounds = 100, 2000
    fs.mass_budget = Constraint(expr=mass <= 10 * units.kg)
    fs.coldest = Objective(expr=fs.load.temperature[0])
    assert_optimal_termination(get_solver().solve(model))

    # A solve of your own skips the case's checks, so run them.
    check_states(model)
    fs.recuperator.check()
    print(f"After: {value(fs.coldest):.2f} K with {value(mass):.1f} kg")
    print(f"Flow {1e3 * value(flow):.3f} g/s, UA {value(ua):.0f} W/K")


if __name__ == "__main__":
    main()

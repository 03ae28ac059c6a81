"""Build, initialise, solve and check a flowsheet one step at a time, looking at it in between."""

from idaes.core.util.model_statistics import degrees_of_freedom, number_variables

from cryocycle.cases import load
from cryocycle.flowsheet.brayton.plant import BraytonPlant


def main() -> None:
    plant = BraytonPlant(load("brayton-cycle").spec)
    model = plant.model
    print(f"Built: {number_variables(model)} variables, {degrees_of_freedom(model)} left to fix")

    # A coarse calculation on property tables gives every variable a value. No solver runs yet.
    plant.initialize()
    print(f"Initialised: {plant['load.temperature']:.4f} K")

    plant.converge()
    print(f"Solved: {plant['load.temperature']:.4f} K")

    # Equations that hold are not yet an answer: this checks ranges, balances and crosses.
    print(f"Verified, with {len(plant.verify())} warnings")
    model.fs.recuperator.report()
    model.fs.turbine.report()


if __name__ == "__main__":
    main()

"""A closed cylinder as a model: small enough that every answer has a closed form."""

import math

import pyomo.environ as pyo
import pytest

from cryocycle.core import DesignWarning, NoSolutionError
from cryocycle.core.names import POSITIVE, Quantity, Range, Role
from cryocycle.flowsheet import schema
from cryocycle.flowsheet.plant import Greatest, Least, Plant, Rebuild
from cryocycle.flowsheet.studies.solving import solve

TALLEST = 50.0


class VesselSchema(schema.Schema):
    model = "vessel"
    summary = "A closed cylinder"
    default_fluid = "helium"
    plant = "tests.flowsheet.vessel:Vessel"

    def catalogue(self, given):
        return [
            Quantity("can.radius", "m", "radius", Role.INPUT, range=POSITIVE),
            Quantity("can.height", "m", "height", Role.INPUT, 1.0, Range(0.01, 100)),
            Quantity("can.bands", "", "bands", Role.SETTING, 4, Range(1, 100), kind=int),
            Quantity("can.volume", "m**3", "volume"),
            Quantity("can.area", "m**2", "surface"),
            Quantity("can.narrowest", "m", "the smaller of diameter and height"),
            Quantity("can.widest", "m", "the larger of diameter and height"),
            Quantity("can.ripple", "", "a function of the height with several minima"),
            Quantity("lid.thickness", "m", "lid", Role.INPUT, 0.1, needs="with a lid"),
            Quantity("lid.mass", "kg", "lid", needs="with a lid"),
        ]

    def applicable(self, given):
        return [quantity for quantity in self.catalogue(given) if quantity.table == "can"]


class Vessel(Plant):
    cold_starts = 0

    def build(self, fs):
        metre, bands = pyo.units.m, self.spec["can.bands"]
        fs.radius, fs.height = pyo.Var(units=metre), pyo.Var(units=metre)
        fs.filled = pyo.Var(range(bands + 1), units=metre**3)
        fs.filling = pyo.Constraint(
            range(bands + 1),
            rule=lambda _, i: fs.filled[i] == math.pi * fs.radius**2 * fs.height * i / bands,
        )
        return {
            "can.radius": fs.radius,
            "can.height": fs.height,
            "can.volume": fs.filled[bands],
            "can.area": 2 * math.pi * fs.radius * (fs.radius + fs.height),
            "can.narrowest": Least([2 * fs.radius, fs.height]),
            "can.widest": Greatest([2 * fs.radius, fs.height]),
            "can.ripple": 5 + pyo.cos(fs.height / metre) - 0.1 * fs.height / metre,
        }

    def initialize(self):
        Vessel.cold_starts += 1
        for variable in self.model.fs.filled.values():
            variable.set_value(1.0)

    def margins(self):
        return {"the can stands": 1 - self.model.fs.height / TALLEST}

    def verify(self):
        height = self["can.height"]
        if height > TALLEST:
            raise NoSolutionError(f"A can {height:.4g} m tall falls over.")
        if height > 5 * self["can.bands"]:
            raise Rebuild("Too few bands.", {"can.bands": 2 * self["can.bands"]})
        return [DesignWarning("tall", "It is tall.")] if height > 10 else []


@pytest.fixture(autouse=True)
def vessel_model(monkeypatch):
    monkeypatch.setitem(schema._SCHEMAS, "vessel", "tests.flowsheet.vessel:VesselSchema")
    monkeypatch.setattr(Vessel, "cold_starts", 0)


def specify(**given):
    return VesselSchema().specify("helium", {f"can.{key}": v for key, v in given.items()})


def solved(**given):
    return solve(specify(**given))

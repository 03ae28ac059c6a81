"""Test data made from known cases."""

from functools import cache

import numpy as np

from cryocycle.cases import load

TRUE = {"turbine.efficiency": 0.64, "recuperator.ua": 450.0, "seal.heat_leak": 0.15}
CONDITIONS = [
    {"load.duty": 0.3, "supply.flow": 0.7e-3},
    {"load.duty": 1.0, "supply.flow": 0.8e-3},
    {"load.duty": 1.2, "supply.flow": 1.1e-3},
    {"load.duty": 2.0, "supply.flow": 1.3e-3},
]
MEASURED = ["load.temperature", "turbine.power", "recuperator.warm_difference"]


def exact(case, conditions, measured):
    return case.sweep(conditions)[[*conditions[0], *measured]]


@cache
def _brayton():
    return exact(load("brayton-cycle").replace(TRUE), CONDITIONS, MEASURED)


def with_noise(data, measured, seed, noise):
    data = data.copy()
    data[measured] *= np.random.default_rng(seed).normal(1, noise, (len(data), len(measured)))
    return data


def brayton(seed=0, noise=0.0):
    """Readings of the Brayton stage with the values ``TRUE``, and a relative ``noise``."""
    return with_noise(_brayton(), MEASURED, seed, noise)


@cache
def fitted():
    return load("brayton-cycle").fit(brayton(0, 0.005), list(TRUE), uncertainty="0.5 %")

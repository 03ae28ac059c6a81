"""Random plants and their judge, on CoolProp. Nothing here imports cryocycle.

``construction`` builds a plant from feasible states, ``specification`` picks the values to give,
``impossible`` spoils them on purpose, and ``judge`` checks an answer.
"""

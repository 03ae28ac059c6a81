"""The design choices that a radial stage starts with."""

#: From Ghosh (2010), who takes most of them from Balje (1981) and from Kun and Sentz (1985).
PUBLISHED = {
    "specific_speed": 0.54,
    "specific_diameter": 3.4,
    "head_factor": 1.03,
    "tip_ratio": 0.676,
    "hub_ratio": 0.425,
    "blades": 10,
    "meridional_ratio": 1.0,
    "shroud_clearance_ratio": 0.02,
    "nozzle_efficiency": 0.93,
    "throat_diameter_ratio": 1.08,
    "vane_inlet_angle": 78.0,
    "stagger_offset": -4.0,
    "zweifel_number": 0.9,
    "cone_angle": 5.0,
}
#: The proportions of Ghosh's turbine, assumed to suit any size. His 15 vanes overlap the wheel.
ASSUMED = {
    "blade_thickness_ratio": 0.0375,
    "nozzle_height_ratio": 0.885,
    "exit_diameter_ratio": 1.75,
    "vanes": 23,
}
DEFAULTS = PUBLISHED | ASSUMED
#: What the losses need besides. All are assumed: the proportions are the Sundstrand T-100's, but
#: for the gap behind its disk, which is not published. The recovery is that of a good cone.
ASSUMED_FOR_LOSSES = {
    # Only the trailing edges count here. Ghosh's thick ones would fill a low specific speed's exit.
    "blade_thickness_ratio": 0.0065,
    "length_ratio": 1.8,
    "back_clearance_ratio": 0.0035,
    "trailing_edge_ratio": 0.0044,
    "swirl_ratio": 0.0,
    "recovery": 0.6,
}
PREDICTION_DEFAULTS = DEFAULTS | ASSUMED_FOR_LOSSES
del PREDICTION_DEFAULTS["nozzle_efficiency"]

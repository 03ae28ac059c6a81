"""Annotations that give the SI unit of a law's arguments and result.

Each stands for a float, an array or a symbolic expression. Any other unit is written in place,
as ``Annotated[Any, "kg/m**2/s"]``.
"""

from typing import Annotated, Any

Area = Annotated[Any, "m**2"]
Conductance = Annotated[Any, "W/K"]
Conductivity = Annotated[Any, "W/m/K"]
Density = Annotated[Any, "kg/m**3"]
Energy = Annotated[Any, "J"]
Enthalpy = Annotated[Any, "J/kg"]
Entropy = Annotated[Any, "J/kg/K"]
Force = Annotated[Any, "N"]
Frequency = Annotated[Any, "1/s"]
HeatCapacity = Annotated[Any, "J/kg/K"]
Length = Annotated[Any, "m"]
Mass = Annotated[Any, "kg"]
MassFlow = Annotated[Any, "kg/s"]
Number = Annotated[Any, "dimensionless"]
Power = Annotated[Any, "W"]
Pressure = Annotated[Any, "Pa"]
Stiffness = Annotated[Any, "N/m"]
Temperature = Annotated[Any, "K"]
ThermalResistance = Annotated[Any, "K/W"]
Time = Annotated[Any, "s"]
Velocity = Annotated[Any, "m/s"]
Viscosity = Annotated[Any, "Pa*s"]
Volume = Annotated[Any, "m**3"]
VolumeFlow = Annotated[Any, "m**3/s"]

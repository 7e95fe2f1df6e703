"""Constants shared by the equations."""

from typing import Any, TypeAlias

# A number or a numpy array. Spelt as a union, it would make every caller narrow every result.
Values: TypeAlias = Any

AIR_O2_FRAC = 0.20946
AIR_CO2_FRAC = 0.000407
AIR_O2_G_NM3 = 299.3
CS20_MG_L = 9.09
SEA_LEVEL_KPA = 101.325
THETA = 1.024

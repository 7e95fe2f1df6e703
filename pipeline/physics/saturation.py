"""How much oxygen the water can hold."""

import numpy as np

from pipeline.physics.constants import CS20_MG_L, SEA_LEVEL_KPA, Values


def surface_saturation_mg_l(temperature_c: Values) -> Values:
    """Cs(T) of clean water under air at 101.325 kPa (ESPR 2022)."""
    return 2234.34 / (temperature_c + 45.93) ** 1.31403


def mid_depth_saturation_mg_l(depth_m: Values) -> Values:
    """C*20 at half the diffusers' depth, for a zone whose clean-water test gives none (ESPR 2022)."""
    return CS20_MG_L * (1 + depth_m / 20.7)


def temperature_factor(temperature_c: Values) -> Values:
    """τ [-]: saturation at this temperature over that at 20 °C."""
    return surface_saturation_mg_l(temperature_c) / CS20_MG_L


def pressure_factor(pressure_kpa: Values) -> Values:
    """Ω [-]: saturation at this absolute pressure over that at sea level."""
    return pressure_kpa / SEA_LEVEL_KPA


def salinity_factor(conductivity_us_cm: Values) -> Values:
    """β [-]: 1 % less saturation for each g/L of dissolved solids, taken as 2/3 of the conductivity (ESPR 2022)."""
    return 1 - 0.01 * (conductivity_us_cm * 2 / 3) / 1000


def field_saturation_mg_l(c_inf20_mg_l: Values, temperature_c: Values, pressure_kpa: Values, beta: Values) -> Values:
    """β τ Ω C*20: the DO at which aeration would transfer nothing."""
    return beta * temperature_factor(temperature_c) * pressure_factor(pressure_kpa) * c_inf20_mg_l


def pressure_at_elevation_kpa(elevation_m: Values) -> Values:
    """Barometric pressure of the International Standard Atmosphere."""
    return SEA_LEVEL_KPA * (1 - 2.25577e-5 * elevation_m) ** 5.25588


def vapour_pressure_kpa(temperature_c: Values) -> Values:
    """Saturation pressure of water vapour (Buck's equation)."""
    return 0.61121 * np.exp((18.678 - temperature_c / 234.5) * temperature_c / (257.14 + temperature_c))


def percent_saturation_to_mg_l(percent: Values, temperature_c: Values, pressure_kpa: Values, beta: Values) -> Values:
    """DO from a probe that reads 100 % in air at the local pressure."""
    return percent / 100 * field_saturation_mg_l(CS20_MG_L, temperature_c, pressure_kpa, beta)

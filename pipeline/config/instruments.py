"""How well the instruments are calibrated. The defaults are those of ESPR 2022."""

from pydantic import NonNegativeFloat

from sensors.section import Section


class InstrumentsConfig(Section):
    """``[zones.instruments]``. A key with ``sd`` is one normal SD; one with ``limit`` is a uniform ± limit."""

    o2_sd_percent: NonNegativeFloat = 0.5  # of reading
    co2_sd_vol_percent: NonNegativeFloat = 0.025
    do_sd_percent: NonNegativeFloat = 5.0
    do_limit_mg_l: NonNegativeFloat = 0.1
    temperature_limit_percent: NonNegativeFloat = 0.75  # of the value in °C
    conductivity_limit_us_cm: NonNegativeFloat = 5.0
    conductivity_limit_percent: NonNegativeFloat = 0.5
    pressure_limit_kpa: NonNegativeFloat = 0.6
    airflow_sd_percent: NonNegativeFloat = 4.0

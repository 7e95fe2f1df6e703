"""What it takes to hold a DO: airflow from the oxygen balance, and power from the airflow."""

from typing import Literal

import numpy as np

from pipeline.config.setpoint import SetpointConfig
from pipeline.config.zone import ZoneConfig
from pipeline.physics import blower_power_kw
from pipeline.physics.blower import WATER_KPA_PER_M
from pipeline.physics.constants import Values
from pipeline.setpoint.rows import CostCurve
from pipeline.setpoint.window import Conditions

CURVE_POINTS = 11
# The usual design figure for keeping sludge in suspension over a grid of fine-pore diffusers, 0.12 scfm/ft².
MIXING_NM3_H_PER_M2 = 2.0
# No airflow holds a DO at saturation. This keeps the need finite, and far past any limit.
LEAST_DEFICIT_MG_L = 0.01


def oxygen_demand_mg_l_h(do_mg_l: Values, now: Conditions) -> Values:
    """The present uptake, and what the outflow carries off at this DO."""
    return np.maximum(now.our_mg_l_h + now.dilution_per_h * (do_mg_l - now.inflow_do_mg_l), 0.0)


class AirCost:
    def __init__(self, zone: ZoneConfig) -> None:
        self._zone = zone
        self._line = zone.line
        self._blower = zone.blower
        self._head_kpa = WATER_KPA_PER_M * zone.diffuser_depth_m + zone.blower.losses_kpa
        self._mixing_nm3_h = min(MIXING_NM3_H_PER_M2 * zone.volume_m3 / zone.diffuser_depth_m, zone.line.lowest_nm3_h)
        bounds = zone.setpoint or SetpointConfig()
        self._curve_do_mg_l = np.unique(np.linspace(bounds.min_mg_l, bounds.max_mg_l, CURVE_POINTS).round(3))

    def power_kw(self, airflow_nm3_h: Values, pressure_kpa: float) -> Values:
        blower, outlet_kpa = self._blower, pressure_kpa + self._head_kpa
        unit_kw = blower_power_kw(1.0, pressure_kpa, outlet_kpa, blower.inlet_temperature_c, blower.efficiency)
        return airflow_nm3_h * unit_kw

    def needed_nm3_h(self, do_mg_l: Values, demand_mg_l_h: Values, now: Conditions) -> Values:
        """The airflow that transfers this much oxygen at this DO, with no limits."""
        deficit_mg_l = np.maximum(now.saturation_mg_l - do_mg_l, LEAST_DEFICIT_MG_L)
        scale = self._zone.volume_m3 / 1000 / (now.alpha * now.transfer_gain_l_mg)
        return self._line.airflow_nm3_h(scale * demand_mg_l_h / deficit_mg_l)

    def dearness(self, now: Conditions) -> float:
        """What one more kg of O2 costs, in kWh, times the saturation deficit in mg/L at which it is transferred."""
        transfer_kg_nm3 = now.alpha * now.transfer_gain_l_mg * self._line.slope_kg_nm3
        return self.power_kw(1 / transfer_kg_nm3, now.pressure_kpa)

    def limits_nm3_h(self, now: Conditions) -> tuple[float, float]:
        """Those of mixing and of the diffusers. One that is not configured gives way to an airflow that is in use."""
        lowest, highest = self._blower.min_airflow_nm3_h, self._blower.max_airflow_nm3_h
        if highest is None:
            tested_once = self._line.lowest_nm3_h == self._line.highest_nm3_h  # which says nothing of their range
            highest = max(self._line.highest_nm3_h * (2 if tested_once else 1), now.airflow_nm3_h, lowest or 0.0)
        if lowest is None:
            lowest = min(self._mixing_nm3_h, now.airflow_nm3_h, highest)
        return lowest, highest

    def curve(self, time_s: int, now: Conditions) -> CostCurve:
        lowest, highest = self.limits_nm3_h(now)
        needed = self.needed_nm3_h(self._curve_do_mg_l, oxygen_demand_mg_l_h(self._curve_do_mg_l, now), now)
        airflow = np.minimum(np.maximum(needed, lowest), highest)
        limits: list[Literal["none", "mixing", "diffusers"]] = [
            "mixing" if need < lowest else "diffusers" if need > highest else "none" for need in needed.tolist()
        ]
        power = self.power_kw(airflow, now.pressure_kpa)
        do_mg_l = self._curve_do_mg_l.tolist()
        return CostCurve(time_s, self._zone.id, do_mg_l, airflow.round(2).tolist(), power.round(3).tolist(), limits)

    def share_of_air(self, airflow_nm3_h: float, alpha_gain: float) -> float:
        """The share of this airflow that would transfer the same oxygen if alpha were ``alpha_gain`` times higher."""
        return float(self._line.airflow_nm3_h(self._line.sotr_kg_h(airflow_nm3_h) / alpha_gain)) / airflow_nm3_h

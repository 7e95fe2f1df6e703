"""A zone's advice: what ammonia calls for or else the fallback, within its bounds and at a limited rate."""

import math

from pipeline.config.setpoint import SetpointConfig
from pipeline.config.zone import ZoneConfig
from pipeline.setpoint.control import AmmoniaControl
from pipeline.setpoint.cost import AirCost
from pipeline.setpoint.rows import Setpoint
from pipeline.setpoint.safety import Guard, uncertainty
from pipeline.setpoint.window import Conditions, Window
from pipeline.state import State
from sensors.readings import Signal

INTERVAL_S = 300
VALID_INTERVALS = 3
RESOLUTION_MG_L = 0.01


class Advice:
    def __init__(self, zone: ZoneConfig, config: SetpointConfig, step_s: int, cost: AirCost) -> None:
        self._zone_id = zone.id
        self._config = config
        self._cost = cost
        self._valid_s = VALID_INTERVALS * max(INTERVAL_S, step_s)
        self._control = AmmoniaControl(config, cost)
        self.guard = Guard(config, airflow_is_constant=zone.constant(Signal.AIRFLOW) is not None)
        self._time_s: int | None = None
        self._setpoint_mg_l = config.fallback_mg_l
        self.saving_kw = math.nan

    def advise(self, time_s: int, window: Window, now: Conditions | None) -> Setpoint:
        objection = self.guard.objection(time_s, window) or (uncertainty(now) if now else None)
        if objection:
            wanted_mg_l, reason, now = self._config.fallback_mg_l, objection, None
        else:
            self._control.observe(time_s, window.nh4_mg_l(), now)
            wanted_mg_l, reason = self._control.wanted()
        self._move(time_s, wanted_mg_l)
        airflow_nm3_h = power_kw = saving_kw = None
        if now:
            airflow_nm3_h, power_kw, saving_kw, remark = self._price(now)
            reason += remark
        self.saving_kw = math.nan if saving_kw is None else saving_kw
        return Setpoint(
            time_s=time_s,
            zone=self._zone_id,
            setpoint_mg_l=self._setpoint_mg_l,
            airflow_nm3_h=airflow_nm3_h,
            power_kw=power_kw,
            basis="fallback" if objection else "optimised",
            reason=reason,
            valid_until_s=time_s + self._valid_s,
            estimated_saving_kw=saving_kw,
        )

    def state(self) -> State:
        return {
            "control": self._control.state(),
            "guard": self.guard.state(),
            "time_s": self._time_s,
            "setpoint_mg_l": self._setpoint_mg_l,
            "saving_kw": self.saving_kw,
        }

    def restore(self, state: State) -> None:
        self._control.restore(state["control"])
        self.guard.restore(state["guard"])
        self._time_s, self._setpoint_mg_l, self.saving_kw = state["time_s"], state["setpoint_mg_l"], state["saving_kw"]

    def _move(self, time_s: int, wanted_mg_l: float) -> None:
        config = self._config
        elapsed_s = 0 if self._time_s is None else time_s - self._time_s
        expired_s = max(elapsed_s - self._valid_s, 0)
        # A PLC has been on its way to the fallback since the last advice expired, so go on from there.
        setpoint_mg_l = self._towards(self._setpoint_mg_l, config.fallback_mg_l, expired_s)
        setpoint_mg_l = self._towards(setpoint_mg_l, wanted_mg_l, min(elapsed_s, self._valid_s // VALID_INTERVALS))
        self._setpoint_mg_l = min(max(setpoint_mg_l, config.min_mg_l), config.max_mg_l)
        self._time_s = time_s

    def _towards(self, from_mg_l: float, to_mg_l: float, seconds: int) -> float:
        most_mg_l = int(self._config.max_rate_mg_l_h * seconds / 3600 / RESOLUTION_MG_L + 1e-9) * RESOLUTION_MG_L
        if abs(to_mg_l - from_mg_l) <= most_mg_l:
            return to_mg_l
        return round(from_mg_l + math.copysign(most_mg_l, to_mg_l - from_mg_l), 6)

    def _price(self, now: Conditions) -> tuple[float, float, float, str]:
        """The advice's airflow, its power, the power saved against the fallback, and any limit that it meets."""
        lowest, highest = self._cost.limits_nm3_h(now)
        needed, needed_at_fallback = (
            float(self._cost.needed_nm3_h(do_mg_l, now))
            for do_mg_l in (self._setpoint_mg_l, self._config.fallback_mg_l)
        )
        airflow, airflow_at_fallback = (min(max(need, lowest), highest) for need in (needed, needed_at_fallback))
        unit_kw = self._cost.power_kw(1.0, now.pressure_kpa)
        remark = ""
        if needed < lowest:
            remark = " The air needed for mixing will keep DO higher."
        elif needed > highest:
            remark = " The diffusers may not pass enough air to reach it."
        saving_kw = unit_kw * (airflow_at_fallback - airflow)
        return round(airflow, 2), round(unit_kw * airflow, 3), round(saving_kw, 3), remark

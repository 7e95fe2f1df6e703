"""A zone's advice: the DO that is worth its air or else the fallback, with what it will take and why."""

import math
from typing import Literal

import msgspec

from pipeline.config.setpoint import SetpointConfig
from pipeline.setpoint.control import Ammonia, Load, best_do_mg_l
from pipeline.setpoint.cost import AirCost, oxygen_demand_mg_l_h
from pipeline.setpoint.ramp import DEADBAND_MG_L, Ramp
from pipeline.setpoint.rows import Setpoint
from pipeline.setpoint.safety import Guard, uncertainty
from pipeline.setpoint.sharing import Team, Word
from pipeline.setpoint.window import Conditions, Window
from pipeline.state import State
from sensors.readings import Signal

INTERVAL_S = 300
VALID_INTERVALS = 3
# The last price of air serves through a pause in aeration of up to this long.
LONGEST_PAUSE_S = 4 * 3600
NOTABLE_LOAD_RISE = 0.03


class Price(msgspec.Struct):
    time_s: int = 0
    dearness: float = 0.0
    saturation_mg_l: float = 0.0


class Advice:
    def __init__(self, zone_id: str, config: SetpointConfig, step_s: int, cost: AirCost, team: Team) -> None:
        self._zone_id = zone_id
        self._config = config
        self._cost = cost
        self._team = team
        self._valid_s = VALID_INTERVALS * max(INTERVAL_S, step_s)
        self._ramp = Ramp(config, max(INTERVAL_S, step_s), self._valid_s)
        self._ammonia, self._load, self._price = Ammonia(), Load(), Price()
        self.saving_kw = math.nan

    def advise(self, time_s: int, window: Window, now: Conditions | None, guard: Guard) -> Setpoint:
        objection = guard.zone_objection(time_s, window) or self._estimate_objection(time_s, now)
        if objection:
            now, self._price = None, Price()
        elif now:
            self._price = Price(time_s, self._cost.dearness(now), now.saturation_mg_l)
        load_rise, nh4_objection = self._confer(time_s, window, now, guard)
        if objection := objection or nh4_objection:
            setpoint_mg_l = self._ramp.move(time_s, self._config.fallback_mg_l)
            reason = f"{objection} The advice goes to its fallback of {self._config.fallback_mg_l:g} mg/L."
        else:
            wanted_mg_l = self._wanted_mg_l(load_rise)
            setpoint_mg_l = self._ramp.follow(time_s, wanted_mg_l)
            reason = self._explain(wanted_mg_l, setpoint_mg_l, load_rise)
        basis: Literal["optimised", "fallback"] = "fallback" if objection else "optimised"
        row = Setpoint(time_s, self._zone_id, setpoint_mg_l, None, None, basis, reason, time_s + self._valid_s)
        if now:
            row = self._priced(row, now)
        self.saving_kw = math.nan if row.estimated_saving_kw is None else row.estimated_saving_kw
        return row

    def state(self) -> State:
        return {
            "ramp": self._ramp.state(),
            "ammonia": self._ammonia,
            "load": self._load,
            "price": self._price,
            "words": self._team.words[self._zone_id],
            "saving_kw": self.saving_kw,
        }

    def restore(self, state: State) -> None:
        self._ramp.restore(state["ramp"])
        self._ammonia, self._load = Ammonia(**state["ammonia"]), Load(**state["load"])
        self._price, self.saving_kw = Price(**state["price"]), state["saving_kw"]
        self._team.words[self._zone_id] = [Word(*word) for word in state["words"]]

    def _estimate_objection(self, time_s: int, now: Conditions | None) -> str | None:
        if now:
            return uncertainty(now)
        if time_s - self._price.time_s > LONGEST_PAUSE_S:
            return "There is no recent estimate of alpha and OUR with the air on."
        return None

    def _confer(self, time_s: int, window: Window, now: Conditions | None, guard: Guard) -> tuple[float, str | None]:
        """Take in the ammonia. Returns the team's mean rise of load, and why ammonia is not to be trusted if so."""
        own = Word(
            time_s=time_s,
            load_rise=self._load.rise(time_s, now) if now else None,
            has_ammonia=window.has_heard(Signal.NH4),
            nh4_mg_l=window.nh4_mg_l(),
            nh4_objection=guard.ammonia_objection(time_s, window, self._config.nh4_timeout_s),
        )
        self._team.say(self._zone_id, own)
        interval_start_s = (time_s - 1) // INTERVAL_S * INTERVAL_S
        words = [own, *self._team.heard(self._zone_id, time_s - self._valid_s, interval_start_s)]
        reader = next((word for word in words if word.has_ammonia), own)
        if reader.nh4_mg_l is not None and not reader.nh4_objection:
            self._ammonia.observe(time_s, reader.nh4_mg_l, self._config.nh4_limit_mg_l)
        rises = [word.load_rise for word in words if word.load_rise is not None]
        unread = time_s - self._ammonia.time_s > self._config.nh4_timeout_s + self._valid_s
        objection = reader.nh4_objection or ("No recent ammonia reading has reached this zone." if unread else None)
        return sum(rises) / len(rises) if rises else 0.0, objection

    def _wanted_mg_l(self, load_rise: float) -> float:
        limit_mg_l = self._config.nh4_limit_mg_l
        urgency = self._ammonia.urgency(limit_mg_l, load_rise)
        wanted_mg_l = best_do_mg_l(urgency, self._price.dearness, self._price.saturation_mg_l)
        # However dear air is, none is saved while ammonia is over its limit.
        return max(wanted_mg_l, self._config.fallback_mg_l) if self._ammonia.level_mg_l > limit_mg_l else wanted_mg_l

    def _explain(self, wanted_mg_l: float, setpoint_mg_l: float, load_rise: float) -> str:
        config, level_mg_l = self._config, self._ammonia.level_mg_l
        side = "over" if level_mg_l > config.nh4_limit_mg_l else "within"
        load = ", and load is rising" if load_rise > NOTABLE_LOAD_RISE else ""
        if wanted_mg_l >= config.max_mg_l:
            need, wanted_mg_l = "The highest allowed DO is needed.", config.max_mg_l
        elif wanted_mg_l <= config.min_mg_l:
            need, wanted_mg_l = "The lowest allowed DO is enough.", config.min_mg_l
        elif wanted_mg_l < config.fallback_mg_l:
            need = "A DO below the fallback is enough."
        else:
            need = "The fallback's DO or more is needed."
        pace = " The setpoint is on its way there." if abs(wanted_mg_l - setpoint_mg_l) > DEADBAND_MG_L else ""
        return f"Ammonia is {level_mg_l:.1f} mg/L, {side} its limit of {config.nh4_limit_mg_l:g}{load}. {need}{pace}"

    def _priced(self, row: Setpoint, now: Conditions) -> Setpoint:
        lowest, highest = self._cost.limits_nm3_h(now)
        demand_mg_l_h = oxygen_demand_mg_l_h(row.setpoint_mg_l, now)
        needed = float(self._cost.needed_nm3_h(row.setpoint_mg_l, demand_mg_l_h, now))
        # The saving counts only easier transfer: oxygen that one zone leaves out, the next may have to supply.
        needed_at_fallback = float(self._cost.needed_nm3_h(self._config.fallback_mg_l, demand_mg_l_h, now))
        airflow, airflow_at_fallback = (min(max(need, lowest), highest) for need in (needed, needed_at_fallback))
        unit_kw = self._cost.power_kw(1.0, now.pressure_kpa)
        remark = ""
        if needed < lowest:
            remark = " The air for mixing may keep DO higher."
        elif needed > highest:
            remark = " The diffusers may not pass enough air to reach it."
        return msgspec.structs.replace(
            row,
            airflow_nm3_h=round(airflow, 2),
            power_kw=round(unit_kw * airflow, 3),
            estimated_saving_kw=round(unit_kw * (airflow_at_fallback - airflow), 3),
            reason=row.reason + remark,
        )

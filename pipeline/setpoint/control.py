"""The DO that ammonia calls for."""

from pipeline.config.setpoint import SetpointConfig
from pipeline.setpoint.cost import AirCost
from pipeline.setpoint.window import Conditions
from pipeline.state import State


class AmmoniaControl:
    def __init__(self, config: SetpointConfig, cost: AirCost) -> None:
        self._config = config
        self._nh4_mg_l = 0.0

    def observe(self, time_s: int, nh4_mg_l: float | None, now: Conditions | None) -> None:
        if nh4_mg_l is not None:
            self._nh4_mg_l = nh4_mg_l

    def wanted(self) -> tuple[float, str]:
        config = self._config
        effort = min(max(2 * self._nh4_mg_l / config.nh4_limit_mg_l - 0.3, 0.0), 1.0)
        reason = f"Ammonia is {self._nh4_mg_l:.1f} mg/L against a limit of {config.nh4_limit_mg_l:g}."
        return config.min_mg_l + effort * (config.max_mg_l - config.min_mg_l), reason

    def state(self) -> State:
        return {"nh4_mg_l": self._nh4_mg_l}

    def restore(self, state: State) -> None:
        self._nh4_mg_l = state["nh4_mg_l"]

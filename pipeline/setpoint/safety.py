"""Whether the inputs of the advice can be trusted. An objection is a sentence that says why not."""

from collections.abc import Mapping

from pipeline.health.rows import Alert, Notice
from pipeline.setpoint.window import Conditions, Window
from pipeline.state import State
from sensors.readings import DO_PROBES, Flag, Signal

DO_TIMEOUT_S = 900
# Longer than for DO: a historian logs these on change, and they rest while the air is off.
TIMEOUT_S = 2100
MOST_ALPHA_RELATIVE_SD = 0.25
MOST_DO_SD_MG_L = 0.5

# Any probe may be the one that the zone's DO controller reads.
_ZONE_SENSORS = {
    Signal.DO: "The DO probe",
    Signal.DO_2: "The second DO probe",
    Signal.DO_3: "The third DO probe",
    Signal.AIRFLOW: "The air meter",
    Signal.O2: "The off-gas analyser",
}
_AMMONIA_SENSOR = {Signal.NH4: "The ammonia sensor"}
# By kind of alert, in the order in which to cite them: a named culprit says more than a disagreement.
_FAULTS = {
    "stuck": "is stuck",
    "drift": "has drifted",
    "slow": "responds too slowly",
    "sample": "is not getting the zone's off-gas",
    "disagree": "disagrees with another",
}
_WITHHELD = {Flag.STUCK: "is stuck", Flag.FAULTY: "is faulty", Flag.MAINTENANCE: "is in maintenance"}


def uncertainty(now: Conditions) -> str | None:
    """An objection to pricing air from these conditions."""
    if now.alpha_relative_sd > MOST_ALPHA_RELATIVE_SD:
        return f"Alpha is too uncertain (±{100 * now.alpha_relative_sd:.0f} %)."
    if now.do_sd_mg_l > MOST_DO_SD_MG_L:
        return f"DO is too uncertain (±{now.do_sd_mg_l:.1f} mg/L)."
    return None


class Guard:
    """Listens in every zone, so that advice which is turned on later knows of the faults that are open."""

    def __init__(self, airflow_is_constant: bool) -> None:
        self._airflow_is_constant = airflow_is_constant
        self._out_of_service = False
        self._faults: set[tuple[str, str]] = set()  # the open episodes, as (sensor, kind)
        self._waiting: list[tuple[int, str, str, bool]] = []  # a batch's alerts come ahead of its earlier steps

    def hear(self, alert: Alert) -> None:
        if alert.kind in _FAULTS:
            self._waiting.append((alert.time_s, alert.sensor, alert.kind, alert.state == "raised"))

    def notify(self, notice: Notice) -> None:
        if not notice.sensor and notice.action in ("out_of_service", "maintenance", "in_service"):
            self._out_of_service = notice.action != "in_service"

    def catch_up(self, time_s: int) -> None:
        """Apply the alerts from before this time."""
        while self._waiting and self._waiting[0][0] < time_s:
            _, sensor, kind, raised = self._waiting.pop(0)
            (self._faults.add if raised else self._faults.discard)((sensor, kind))

    def zone_objection(self, time_s: int, window: Window) -> str | None:
        """To the zone's own sensors."""
        if self._out_of_service:
            return "The zone is out of service."
        used_s = window.used_s.tolist()
        return (
            self._fault(_ZONE_SENSORS, time_s, window)
            or _silence("DO", time_s - max(used_s[probe] for probe in DO_PROBES), DO_TIMEOUT_S)
            or (None if self._airflow_is_constant else _silence("airflow", time_s - used_s[Signal.AIRFLOW], TIMEOUT_S))
            or (None if window.alpha_is_assumed else _silence("off-gas", time_s - used_s[Signal.O2], TIMEOUT_S))
        )

    def ammonia_objection(self, time_s: int, window: Window, timeout_s: int) -> str | None:
        if not window.has_heard(Signal.NH4):
            return "There is no ammonia sensor to show that less air is safe."
        silent_s = time_s - int(window.used_s[Signal.NH4])
        return self._fault(_AMMONIA_SENSOR, time_s, window) or _silence("ammonia", silent_s, timeout_s)

    def state(self) -> State:
        return {"out_of_service": self._out_of_service, "faults": sorted(self._faults), "waiting": self._waiting}

    def restore(self, state: State) -> None:
        self._out_of_service = state["out_of_service"]
        self._faults = {tuple(fault) for fault in state["faults"]}
        self._waiting = [tuple(alert) for alert in state["waiting"]]

    def _fault(self, sensors: Mapping[Signal, str], time_s: int, window: Window) -> str | None:
        """An open alert, or else a latest reading that health kept out of the estimate."""
        for kind, trouble in _FAULTS.items() if self._faults else ():
            for signal, name in sensors.items():
                if (signal.label, kind) in self._faults:
                    return f"{name} {trouble}."
        used_s, withheld_s = window.used_s.tolist(), window.withheld_s.tolist()
        for signal, name in sensors.items():
            if withheld_s[signal] > max(used_s[signal], time_s - TIMEOUT_S):
                return f"{name} {_WITHHELD[Flag(window.withheld_flag[signal])]}."
        return None


def _silence(name: str, silent_s: int, timeout_s: int) -> str | None:
    return f"No usable {name} reading has come in the last {timeout_s // 60} min." if silent_s > timeout_s else None

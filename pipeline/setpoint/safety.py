"""Whether the inputs of the advice can be trusted, and if not, why."""

from pipeline.config.setpoint import SetpointConfig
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
NEEDED = {
    Signal.DO: "The DO probe",
    Signal.DO_2: "The second DO probe",
    Signal.DO_3: "The third DO probe",
    Signal.AIRFLOW: "The air meter",
    Signal.O2: "The off-gas analyser",
    Signal.NH4: "The ammonia sensor",
}
_NAMES = {signal.label: name for signal, name in NEEDED.items()}
_FAULTS = {
    "stuck": "is stuck",
    "drift": "has drifted",
    "slow": "responds too slowly",
    "disagree": "disagrees with another",
    "sample": "is not getting the zone's off-gas",
}
_WITHHELD = {Flag.STUCK: "is stuck", Flag.FAULTY: "is faulty", Flag.MAINTENANCE: "is in maintenance"}


def uncertainty(now: Conditions) -> str | None:
    """Why these conditions are too uncertain to price air from, if they are."""
    if now.alpha_relative_sd > MOST_ALPHA_RELATIVE_SD:
        return f"Alpha is too uncertain (±{100 * now.alpha_relative_sd:.0f} %)."
    if now.do_sd_mg_l > MOST_DO_SD_MG_L:
        return f"DO is too uncertain (±{now.do_sd_mg_l:.1f} mg/L)."
    return None


class Guard:
    def __init__(self, config: SetpointConfig, airflow_is_constant: bool) -> None:
        self._nh4_timeout_s = config.nh4_timeout_s
        self._airflow_is_constant = airflow_is_constant
        self._out_of_service = False
        self._faults: list[tuple[str, str]] = []  # the open episodes, as (sensor, kind)
        self._waiting: list[tuple[int, str, str, bool]] = []  # a batch's alerts come ahead of its earlier steps

    def hear(self, alert: Alert) -> None:
        sensor = "o2" if alert.kind == "sample" else alert.sensor
        if alert.kind in _FAULTS and sensor in _NAMES:
            self._waiting.append((alert.time_s, sensor, alert.kind, alert.state == "raised"))

    def notify(self, notice: Notice) -> None:
        if not notice.sensor and notice.action in ("out_of_service", "maintenance", "in_service"):
            self._out_of_service = notice.action != "in_service"

    def objection(self, time_s: int, window: Window) -> str | None:
        """A sentence that says why the advice must fall back, if it must."""
        self._apply_alerts(time_s)
        if self._out_of_service:
            return "The zone is out of service."
        return self._fault() or _withheld(time_s, window) or self._silence(time_s, window)

    def state(self) -> State:
        return {"out_of_service": self._out_of_service, "faults": self._faults, "waiting": self._waiting}

    def restore(self, state: State) -> None:
        self._out_of_service = state["out_of_service"]
        self._faults = [tuple(fault) for fault in state["faults"]]
        self._waiting = [tuple(alert) for alert in state["waiting"]]

    def _apply_alerts(self, time_s: int) -> None:
        for alert_s, sensor, kind, raised in self._waiting:
            if alert_s < time_s:
                self._faults = [fault for fault in self._faults if fault != (sensor, kind)] + [(sensor, kind)] * raised
        self._waiting = [alert for alert in self._waiting if alert[0] >= time_s]

    def _fault(self) -> str | None:
        """The first kind in _FAULTS, since a named culprit says more than a disagreement."""
        for kind, trouble in _FAULTS.items():
            for sensor, open_kind in self._faults:
                if open_kind == kind:
                    return f"{_NAMES[sensor]} {trouble}."
        return None

    def _silence(self, time_s: int, window: Window) -> str | None:
        used_s = window.used_s.tolist()
        if not used_s[Signal.NH4]:
            return "There is no ammonia sensor to show that less air is safe."
        inputs = [
            ("ammonia", used_s[Signal.NH4], self._nh4_timeout_s),
            ("DO", max(used_s[probe] for probe in DO_PROBES), DO_TIMEOUT_S),
        ]
        if not self._airflow_is_constant:
            inputs.append(("airflow", used_s[Signal.AIRFLOW], TIMEOUT_S))
        if not window.alpha_is_assumed:
            inputs.append(("off-gas", used_s[Signal.O2], TIMEOUT_S))
        for name, last_s, timeout_s in inputs:
            if time_s - last_s > timeout_s:
                return f"No usable {name} reading has come for over {timeout_s // 60} min."
        return None


def _withheld(time_s: int, window: Window) -> str | None:
    """Health kept the sensor's latest reading out of the estimate."""
    used_s, withheld_s = window.used_s.tolist(), window.withheld_s.tolist()
    for signal, name in NEEDED.items():
        if withheld_s[signal] > max(used_s[signal], time_s - TIMEOUT_S):
            return f"{name} {_WITHHELD[Flag(window.withheld_flag[signal])]}."
    return None

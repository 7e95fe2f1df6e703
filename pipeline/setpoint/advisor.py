"""The plant's advice and daily summaries, as the monitor drives them. Nothing here feeds back into an estimate."""

from collections.abc import Mapping

from pipeline.config import Config
from pipeline.estimation.rows import Steps
from pipeline.health.rows import Notice
from pipeline.results import Results
from pipeline.setpoint.zone import ZoneAdvisor
from pipeline.state import State


class Advisor:
    def __init__(self, config: Config) -> None:
        self._zones = {zone.id: ZoneAdvisor(config.plant, zone) for zone in config.zones}

    def advance(self, steps_by_zone: Mapping[str, Steps], results: Results) -> None:
        """Add rows to ``results``, which holds the estimates of these steps and the alerts that they raised."""
        self._hear(results)
        for zone, steps in steps_by_zone.items():
            try:
                self._zones[zone].advance(steps, results.estimates[zone], results)
            except Exception as error:  # one zone's failure must stop no other
                results.errors[zone] = error

    def notify(self, notice: Notice, results: Results | None = None) -> None:
        """Apply an operator's notice, and the alerts in ``results`` that it ended."""
        if results:
            self._hear(results)
        self._zones[notice.zone].notify(notice)

    def finish(self, results: Results) -> None:
        """Add each zone's unfinished day, at the end of a record."""
        results.days.extend(filter(None, (zone.days.summary() for zone in self._zones.values())))

    def state(self, zone: str) -> State:
        return self._zones[zone].state()

    def restore(self, zone: str, state: State) -> None:
        """Go on from ``state``."""
        self._zones[zone].restore(state)

    def _hear(self, results: Results) -> None:
        for alert in results.alerts:
            self._zones[alert.zone].hear(alert)

"""The plant's advice and daily summaries, as the monitor drives them. Nothing here feeds back into an estimate."""

from collections.abc import Mapping

from pipeline.config import Config
from pipeline.estimation.rows import Steps
from pipeline.health.rows import Notice
from pipeline.results import Results
from pipeline.state import State


class Advisor:
    def __init__(self, config: Config) -> None:
        self._config = config

    def advance(self, steps_by_zone: Mapping[str, Steps], results: Results) -> None:
        """Add rows to ``results``, which holds the estimates of these steps and the alerts that they raised."""

    def notify(self, notice: Notice) -> None:
        """Apply an operator's notice."""

    def state(self, zone: str) -> State:
        return {}

    def restore(self, zone: str, state: State) -> None:
        """Go on from ``state``."""

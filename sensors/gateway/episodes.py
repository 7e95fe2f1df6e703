"""Logs a failure when it starts and when it ends, and not at every try in between."""

import logging

log = logging.getLogger(__name__)


class Episodes:
    def __init__(self) -> None:
        self._open: dict[str, str] = {}

    def fail(self, subject: str, problem: str) -> bool:
        """Returns whether this is news."""
        is_news = self._open.get(subject) != problem
        if is_news:
            self._open[subject] = problem
            log.warning("%s: %s", subject, problem)
        return is_news

    def succeed(self, subject: str) -> None:
        if self._open.pop(subject, None):
            log.info("%s: working again", subject)

"""How a part of the service says that it cannot do its job, and keeps trying."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable
from typing import TypeVar

log = logging.getLogger("alphawatch")

MAX_WARNINGS_A_MINUTE = 60

Result = TypeVar("Result")


class Stopping(Exception):
    """The service was told to stop while a part was waiting for something."""


class Trouble:
    """What is wrong with one part, if anything. It is logged when it changes, not at each try."""

    def __init__(self, recovered: str) -> None:
        self.problem: str | None = None
        self.known_good = False
        self._recovered = recovered
        self._since = 0.0
        self._needs_a_person = False

    def report(self, problem: str, needs_a_person: bool = False) -> None:
        if problem != self.problem:
            log.warning("%s", problem)
        if self.problem is None:
            self._since = time.monotonic()
        self.problem, self.known_good, self._needs_a_person = problem, False, needs_a_person

    def clear(self) -> None:
        if self.problem is not None:
            log.info("%s", self._recovered)
        self.problem, self.known_good = None, True

    def lasting(self, seconds: float) -> str | None:
        """The problem, once it has lasted that long or if waiting cannot help."""
        return self.problem if self._needs_a_person or time.monotonic() - self._since >= seconds else None


class Backoff:
    """Waits that double, from a tenth of a second."""

    def __init__(self, longest_s: float) -> None:
        self._longest_s = longest_s
        self._last_s = 0.0

    def next_s(self) -> float:
        self._last_s = min(max(2 * self._last_s, 0.1), self._longest_s)
        return self._last_s

    def reset(self) -> None:
        self._last_s = 0.0


def persist(use_store: Callable[[], Result], trouble: Trouble, stop: threading.Event) -> Result:
    """Try until the store allows it: a full disk or a lock may pass, and the caller holds what must not be lost."""
    backoff = Backoff(2.0)
    while True:
        try:
            result = use_store()
        except sqlite3.OperationalError as error:
            trouble.report(
                f"cannot write to the store ({error}): no more messages are acknowledged, and they wait at the "
                "broker. Check the disk's free space",
                needs_a_person=True,
            )
            if stop.wait(backoff.next_s()):
                raise Stopping from None
        else:
            trouble.clear()
            return result


class RateLimitedLog:
    """A gateway that sends rubbish without end must not fill the disk with warnings."""

    def __init__(self) -> None:
        self._minute_began = time.monotonic()
        self._count = 0

    def warning(self, text: str, *values: object, exc_info: bool = False) -> None:
        if time.monotonic() - self._minute_began >= 60:
            self._minute_began, self._count = time.monotonic(), 0
        self._count += 1
        if self._count <= MAX_WARNINGS_A_MINUTE:
            log.warning(text, *values, exc_info=exc_info)
        elif self._count == MAX_WARNINGS_A_MINUTE + 1:
            log.warning("no more such warnings this minute; see `alphawatch set-aside list`")

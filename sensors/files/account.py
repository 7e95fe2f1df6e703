"""What was read from a set of files, and what was not. Every text in it may come from the files: escape it."""

from collections import Counter
from dataclasses import dataclass, field

MAX_KINDS = 20  # of missing value that are listed one by one


@dataclass
class FileAccount:
    """One file, or one sheet of a workbook."""

    name: str
    form: str = ""  # in plain words: encoding, separator, layout and times
    rows: int = 0  # with a time
    skipped: Counter[str] = field(default_factory=Counter)  # rows, by cause
    first_skipped: dict[str, int] = field(default_factory=dict)  # line, by cause

    def skip(self, cause: str, line: int) -> None:
        self.skipped[cause] += 1
        self.first_skipped.setdefault(cause, line)


@dataclass
class SourceAccount:
    """One column or tag, as one signal of one zone."""

    zone: str
    signal: str
    source: str
    unit: str
    values: int = 0
    missing: Counter[str] = field(default_factory=Counter)  # cells without a number, by their text
    first_s: float | None = None
    last_s: float | None = None


@dataclass
class Account:
    files: list[FileAccount] = field(default_factory=list)
    sources: list[SourceAccount] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)  # columns and tags that feed no signal
    flagged: Counter[tuple[str, str, str]] = field(default_factory=Counter)  # readings, by zone, signal and flag
    warnings: list[str] = field(default_factory=list)  # whole sentences

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

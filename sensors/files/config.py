"""Settings for files that are ambiguous on their own."""

import re
from datetime import timedelta, timezone, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from sensors.section import Section


def find_timezone(name: str) -> tzinfo:
    """A name such as Europe/Berlin, or a fixed offset such as +01:00. Raises ValueError for anything else."""
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name, re.IGNORECASE):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("unknown time zone; use a name such as Europe/Berlin, or an offset such as +01:00") from None


class FilesConfig(Section):
    """``[files]``."""

    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: str | None = None
    timezone: str | None = None  # where the files do not keep the plant's time
    repeated_hour: Literal["refuse", "skip"] = "refuse"  # where the order of the rows does not settle it
    time_column: str | None = None
    tag_column: str | None = None
    value_column: str | None = None
    zone_column: str | None = None
    good_quality: list[str | int] = Field(default_factory=list)

    @field_validator("encoding")
    @classmethod
    def _is_an_encoding(cls, name: str | None) -> str | None:
        try:
            b"\0\0\0\0".decode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("unknown encoding; use a name such as cp1252, cp1251 or utf-16") from None
        return name

    @field_validator("timezone")
    @classmethod
    def _is_a_timezone(cls, name: str | None) -> str | None:
        find_timezone(name or "UTC")
        return name


class Options(FilesConfig):
    """All that the reader is told, from the configuration or from the command line."""

    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    time_unit: Literal["s", "min", "h", "day", "ms"] | None = None
    from_flags: bool = False
    needs_dates: bool = True  # or else only the time between rows matters

    def setting(self, key: str, value: str) -> str:
        """What the user types to set ``key``."""
        if self.from_flags:
            return f"--{key.replace('_', '-')} {value}"
        return f'[{"plant" if key == "date_order" else "files"}] {key} = "{value}"'

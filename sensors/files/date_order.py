"""Settles whether 03/04/2026 is in March or in April: from the dates, the setting or the header, in that order."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from sensors.errors import InputError
from sensors.files.ambiguity import Ambiguous
from sensors.files.config import Options
from sensors.files.names import quote
from sensors.files.stamps import ORDERS, groups

_PATTERNS = {
    "ymd": r"(?<![a-z])(y{2,4}|j{2,4})\W?mm?\W?(dd?|tt?)(?![a-z])",
    "dmy": r"(?<![a-z])(dd?|tt?|jj)\W?mm?\W?(y{2,4}|j{2,4}|a{2,4})(?![a-z])",
    "mdy": r"(?<![a-z])mm?\W?dd?\W?y{2,4}(?![a-z])",
}


def settle_date_order(
    blocks: Iterable[Sequence[str]], heading: str, options: Options, place: str, warn: Callable[[str], None]
) -> str:
    """``blocks`` are the date column's cells. They are read only as far as is needed."""
    days, example = _days_by_order(blocks, place)
    spans = {order: max(found) - min(found) for order, found in days.items()}
    stated = next((order for order in days if re.search(_PATTERNS[order], heading, re.IGNORECASE)), None)
    if options.date_order in days:
        if stated not in (None, options.date_order):
            warn(f"{place}: its dates were read as {options.date_order}, as set, but its header says {stated}.")
        return str(options.date_order)
    # Some loggers write one pattern in the header and then follow the computer's settings.
    if stated and spans[stated] <= 10 * min(spans.values()):
        return stated
    # With years of two digits, 01/03/26 and 02/03/26 are a day apart, not a year.
    if "ymd" in days and len(days) > 1:
        shortest = min(span for order, span in spans.items() if order != "ymd")
        if 0 < 10 * spans["ymd"] < shortest:
            return "ymd"
        if 10 * shortest < spans["ymd"]:
            del days["ymd"]
    if "dmy" in days and re.search(r"\d\. ?\d+\. ?\d", example):  # nobody puts the month first with dots
        return "dmy"
    only_one_day = not options.needs_dates and not any(spans.values())
    if only_one_day or len({frozenset(found) for found in days.values()}) == 1:
        return next(iter(days))
    cause = f"{place}: the date {quote(example)} is ambiguous, and no other row settles it"
    raise Ambiguous(cause, options, "date_order", sorted(days, key=spans.__getitem__))


def _days_by_order(blocks: Iterable[Sequence[str]], place: str) -> tuple[dict[str, set[float]], str]:
    """The distinct days under each order that fits every date, and one of the dates."""
    days: dict[str, set[float]] = {order: set() for order in ORDERS}
    example = ""
    for cells in blocks:
        for group in groups(cells):
            found = np.array([group.days(order) for order in ORDERS])
            readable = ~np.isnan(found).all(axis=0)
            if len(group.form.orders) < 2 or not readable.any():
                continue
            example = example or group.cells[readable.argmax()]
            for order, under_order in zip(ORDERS, found[:, readable], strict=True):
                if np.isnan(under_order).any():
                    days.pop(order, None)
                elif order in days:
                    days[order].update(np.unique(under_order).tolist())
            if not days:
                raise mixed_orders(place)
        if len(days) == 1:
            break
    return (days, example) if example else ({ORDERS[0]: {0.0}}, "")


def refuse_half_converted(blocks: Iterable[Sequence[str]], place: str) -> None:
    """A spreadsheet set to the other order makes wrong dates of days 1 to 12, and leaves the later days as text."""
    has_dates = False
    for group in (group for cells in blocks for group in groups(cells)):
        if len(group.form.orders) > 1:
            if not np.isnan(group.days("dmy") + group.days("mdy")).all():
                return
        elif len(group.form.date) == 3:
            dates = np.nan_to_num(group.days("ymd")).astype(int).astype("M8[D]")
            if (dates - dates.astype("M8[M]")).astype(int).max() >= 12:
                return
            has_dates = True
    if has_dates:
        raise mixed_orders(place)


def mixed_orders(place: str) -> InputError:
    return InputError(
        f"{place}: some dates have the day first and others the month, as when a spreadsheet has converted only "
        "those that it could; use the original export"
    )

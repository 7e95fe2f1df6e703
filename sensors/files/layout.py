"""What each column of a table is for: times, values, tags, zones, units or quality."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import chain

from sensors.errors import InputError
from sensors.files.cells import Kind
from sensors.files.columns import Column
from sensors.files.config import Options
from sensors.files.heading import Heading
from sensors.files.names import best_matches, quote, split_unit, squeeze, suggestion
from sensors.files.sheets import Sheet
from sensors.files.time_columns import Time, choose_time, find_times, header_unit

# In the order of preference.
_TAG_WORDS = (
    "tag(name|path)?|(var(iable)?|point|item|signal|metric|node|channel|pen)(name|path)?|field|param(eter)?(name)?",
    "name|(tag|point|item|node|sensor)?(id|index)|sensor(name)?|measure(ment)?|key|source|messstelle|kanal|quantity",
)
_VALUE_WORDS = (
    "(var|tag|point|item|float|num|numeric|process|raw)?(value|val)y?|v|reading|(mess)?wert|waarde|valeur|valore?",
    "result|pv|data|measurement|avg|average|mean",
)
_QUALITY = re.compile(r"(.*?)(quality(code|detail|flag)?|qualität|qc|status(code)?|validity|flag)")
_QUALITY_WORD = re.compile(r"good|bad|ok|uncertain|questionable|valid|invalid", re.IGNORECASE)


@dataclass(frozen=True)
class Values:
    """A column of values, and the columns that go with it."""

    column: Column
    time: Time
    quality: Column | None = None


@dataclass(frozen=True)
class Layout:
    heading: Heading
    times: list[Time]
    values: list[Values]
    tag: Column | None
    zone: Column | None
    unit: Column | None


def find_layout(heading: Heading, sheet: Sheet, options: Options) -> Layout:
    def named(key: str) -> Column | None:
        return _named(heading.columns, getattr(options, key), options, sheet.name, key)

    all_times = find_times(heading.columns, options)
    main = choose_time(all_times, heading.columns, named("time_column"), options, sheet.name)
    times = _side_by_side(all_times, main, heading.columns) or [main]
    taken = {index for time in (*times, *all_times) if time.first.dated or time in times for index in time.indices}
    rest = [column for column in heading.columns if column.index not in taken]
    zone = named("zone_column") or _called(rest, "zone(id|name)?", among=(Kind.TEXT, Kind.NUMBER))
    rest = [column for column in rest if column is not zone]
    qualities = [column for column in rest if _is_quality(column)]
    rest = [column for column in rest if not _is_quality(column)]
    unit = _called(rest, "(eng(ineering)?)?units?|eu|uom|einheit", among=(Kind.TEXT,))
    rest = [column for column in rest if column is not unit]
    value = named("value_column") or _value_column(rest, heading.has_header, bool(options.tag_column))
    tag = named("tag_column") or (value and _tag_column([column for column in rest if column is not value]))
    if tag and not value:
        raise InputError(f"{sheet.name}: which column has the values? Set {options.setting('value_column', 'NAME')}")
    if tag and value:
        quality = min(qualities, key=lambda column: "192" not in column.sample, default=None)
        return Layout(heading, [main], [Values(value, main, quality)], tag, zone, unit)
    if value and sum(column.kind is Kind.NUMBER for column in rest) == 1:  # a tag a file: its name is elsewhere
        aliases = (*value.name.aliases, *heading.titles, sheet.title)
        rest[rest.index(value)] = replace(value, name=replace(value.name, aliases=aliases))
    quality_of = _quality_columns(rest, qualities)
    values = [Values(column, _time_of(column, times), quality_of.get(column.index)) for column in rest]
    return Layout(heading, times, values, None, zone, unit if value else None)


def _named(columns: list[Column], wanted: str | None, options: Options, place: str, key: str) -> Column | None:
    if wanted is None:
        return None
    if names := best_matches(wanted, (column.name for column in columns)):
        return next(column for column in columns if column.name == names[0])
    if key != "time_column":  # one setting serves files of several layouts
        return None
    found = suggestion(wanted, (column.name.text for column in columns))
    raise InputError(f"{place}: no column is named {quote(wanted)}, as {options.setting(key, wanted)} says; {found}")


def _called(columns: list[Column], *patterns: str, among: tuple[Kind, ...] = tuple(Kind)) -> Column | None:
    for pattern in patterns:
        for column in columns:
            if column.kind in among and re.fullmatch(pattern, squeeze(split_unit(column.name.text)[0])):
                return column
    return None


def _value_column(columns: list[Column], has_header: bool, has_tags: bool) -> Column | None:
    numeric = [column for column in columns if column.kind is Kind.NUMBER]
    if len(numeric) == 1 and (has_tags or not has_header or _holds_several_tags(columns, numeric[0])):
        return numeric[0]
    return _called(numeric, *_VALUE_WORDS) or _called(columns, _VALUE_WORDS[0])


def _holds_several_tags(columns: list[Column], value: Column) -> bool:
    tag = _called(columns, *_TAG_WORDS, among=(Kind.TEXT,))
    return tag is not None and len(set(tag.sample)) > 1 and len(tag.sample) >= len(value.sample)


def _tag_column(columns: list[Column]) -> Column | None:
    rows = max((len(column.sample) for column in columns), default=0)
    texts = [column for column in columns if column.kind is Kind.TEXT and len(column.sample) > 0.9 * rows]
    numbers = [column for column in columns if column.kind is Kind.NUMBER]
    ids = [column for column in numbers if len(set(column.sample)) < len(column.sample)]  # not the rows' own numbers
    repeated = [column for column in texts if not numbers and len(set(column.sample)) < len(column.sample)]
    # The logger's own name is the same in every row.
    varied = sorted((column for column in repeated if len(set(column.sample)) > 1), key=lambda c: -len(set(c.sample)))
    named = _called(texts, _TAG_WORDS[0]) or _called(ids, _TAG_WORDS[0]) or _called(varied or texts, _TAG_WORDS[1])
    return named or _called(ids, _TAG_WORDS[1]) or next(iter(varied or repeated), None)


def _is_quality(column: Column) -> bool:
    match = _quality_name(column)
    if column.name.text.startswith("column "):
        return bool(column.sample) and all(map(_QUALITY_WORD.match, column.sample))
    if not match or column.kind is not Kind.NUMBER:
        return bool(match) and (column.kind is Kind.EMPTY or any(map(_QUALITY_WORD.search, column.sample)))
    # A blower has a status too.
    return "192" in column.sample or not match[2].startswith(("status", "flag"))


def _quality_columns(values: list[Column], qualities: list[Column]) -> dict[int, Column]:
    """By each value column's index: the one that bears its name, or else the next one that bears no name."""
    by_stem: dict[str, list[Column]] = defaultdict(list)
    for quality in qualities:
        match = _quality_name(quality)
        by_stem[match[1] if match and match[1] not in ("opc", "data") else ""].append(quality)
    found = {}
    for column in values:
        named = by_stem.get(squeeze(split_unit(column.name.text)[0]).removesuffix("value"), [])
        later = (quality for quality in chain(named, by_stem[""]) if quality.index > column.index)
        if quality_column := next(later, None):
            found[column.index] = quality_column
    return found


def _quality_name(column: Column) -> re.Match[str] | None:
    return _QUALITY.fullmatch(squeeze(re.sub(r" #\d+$", "", column.name.text)))


def _side_by_side(times: list[Time], main: Time, columns: list[Column]) -> list[Time]:
    """The times of a table in which each tag has its own: time, value, time, value."""

    def form(time: Time) -> tuple[object, ...]:
        return time.first.dated, len(time.parts), time.first.unit and header_unit(time.first.column)

    alike = [time for time in times if form(time) == form(main)]
    ends = [min(time.indices) for time in alike[1:]] + [len(columns)]
    counts = {
        sum(column.kind is not Kind.EMPTY for column in columns[max(time.indices) + 1 : end])
        for time, end in zip(alike, ends, strict=False)
    }
    one_name = len({re.sub(r" #\d+$", "", split_unit(time.first.column.name.text)[0]) for time in alike}) == 1
    return alike if len(alike) > 1 and (one_name or len(counts) == 1) and 0 not in counts and main in alike else []


def _time_of(column: Column, times: list[Time]) -> Time:
    return next((time for time in reversed(times) if time.first.column.index < column.index), times[0])

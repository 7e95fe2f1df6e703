"""Topic filters whose levels may have names, as in ``plant/{zone}/+/#``."""

import re
from collections.abc import Iterable

_NAMED = re.compile(r"\{(\w+)\}")


def check_pattern(pattern: str) -> str:
    """Raises ValueError for a pattern that no broker would take."""
    levels = pattern.split("/")
    if not pattern or not pattern.isprintable():
        raise ValueError("give a topic, such as plant/basin1/#")
    if pattern.startswith("$share/"):
        raise ValueError("a shared subscription would give each process only some of a zone's readings")
    if "#" in levels[:-1]:
        raise ValueError("# stands for all further levels, so it must come last; + stands for one level")
    for level in levels:
        if re.search(r"[+#{}*]", level) and level not in ("+", "#") and not _NAMED.fullmatch(level):
            raise ValueError(f"{level}: a wildcard is +, # or {{name}}, and takes a whole level, as in plant/+/do")
    return pattern


def level_names(pattern: str) -> list[str]:
    return _NAMED.findall(pattern)


def subscription(pattern: str) -> str:
    return _NAMED.sub("+", pattern)


def match(pattern: str, topic: str) -> dict[str, str] | None:
    """The named levels of a topic that fits the pattern, else None."""
    wanted, levels = pattern.split("/"), topic.split("/")
    if wanted[-1] == "#":
        wanted.pop()
        del levels[len(wanted) :]
    if len(wanted) != len(levels):
        return None
    named = {}
    for want, level in zip(wanted, levels, strict=True):
        if want.startswith("{"):
            named[want[1:-1]] = level
        elif want not in ("+", level):
            return None
    return named


def without_overlap(filters: Iterable[str]) -> list[str]:
    """Leave out each filter that another covers, since a broker may deliver a message once for each."""
    distinct = list(dict.fromkeys(filters))
    by_root: dict[str, list[str]] = {}
    for wide in distinct:
        by_root.setdefault(_fixed_start(wide), []).append(wide)
    return [
        narrow
        for narrow in distinct
        if not any(
            wide != narrow and _covers(wide, narrow) for start in _starts(narrow) for wide in by_root.get(start, ())
        )
    ]


def _fixed_start(topic_filter: str) -> str:
    return re.split(r"/?[+#]", topic_filter)[0]


def _starts(topic_filter: str) -> list[str]:
    levels = _fixed_start(topic_filter).split("/")
    return ["/".join(levels[:count]) for count in range(len(levels) + 1)]


def _covers(wide: str, narrow: str) -> bool:
    if narrow.endswith("#") and not (wide.endswith("#") and wide.count("/") <= narrow.count("/")):
        return False
    return match(wide, narrow) is not None

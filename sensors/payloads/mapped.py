"""Any gateway's JSON, read by the paths of an ``[[inputs]]`` table."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

from sensors.errors import InputError
from sensors.payloads.config import PLACEHOLDER, InputConfig
from sensors.payloads.decoded import Decoded, Fate
from sensors.payloads.documents import dotted, find, leaves, parse_or_bare
from sensors.payloads.limits import MAX_LIST_LENGTH, MAX_NAME_LENGTH
from sensors.payloads.routes import Router, Routes
from sensors.wiring import state_key

Scope = tuple[Any, ...]  # a record, then the objects around it from the inside out

_TOO_MANY = MAX_LIST_LENGTH + 1


class NotFound(ValueError):
    """A record lacks something that its input names."""


def place(config: InputConfig, router: Router, scope: Scope) -> tuple[Routes, str]:
    """The routes of the zone that a record names, if any, and the prefix of its tags."""
    template = config.zone_template
    return router.zone(_fill(template, scope)) if template else router.plant, _fill(config.prefix or "", scope)


class MappedInput:
    def __init__(self, config: InputConfig, router: Router) -> None:
        self._config, self._router = config, router
        self._good = {state_key(quality) for quality in config.good}
        # Beside the values of a flat record, these are not tags.
        self._not_tags = set() if config.value else {config.time, config.quality}

    def read(self, topic: str, levels: Mapping[str, str], payload: bytes, decoded: Decoded) -> None:
        causes, found = [], False
        for scope in self._records(parse_or_bare(payload)):
            try:
                self._read_record(topic, levels, scope, decoded)
                found = True
            except NotFound as error:
                causes.append(str(error))
        if causes and not found:
            raise InputError(f"{causes[0]}; check the paths of the input for {self._config.topic}")
        for cause in causes:
            decoded.skip(Fate.UNREADABLE, "", cause)

    def _records(self, document: Any) -> list[Scope]:
        scopes = list(_each((document,)))
        for path in self._config.records.removesuffix(".*").split(".*.") if self._config.records else ():
            scopes = list(islice((inner for scope in scopes for inner in _each(_enter(scope, path))), _TOO_MANY))
            if len(scopes) == _TOO_MANY:
                raise InputError(f"more than {MAX_LIST_LENGTH:,} records in one message; send smaller batches")
        return scopes

    def _read_record(self, topic: str, levels: Mapping[str, str], scope: Scope, decoded: Decoded) -> None:
        config = self._config
        routes, prefix = place(config, self._router, (levels, *scope))
        good = self._is_good(scope)
        values = self._values(topic, levels.get("tag"), scope, good)
        stamp = _look_up(scope, config.time)
        decoded.add(routes, ((prefix + tag, raw) for tag, raw in values), stamp, good, config.time_format)

    def _is_good(self, scope: Scope) -> bool:
        if self._config.quality is None:
            return True
        quality = _look_up(scope, self._config.quality)
        # Were no quality to pass for good, a misspelt path would let every bad value through.
        if quality is None and "" not in self._good:
            raise NotFound(f"a record has no quality at {self._config.quality}")
        return quality is None or state_key(quality) in self._good

    def _values(self, topic: str, topic_tag: str | None, scope: Scope, good: bool) -> Iterable[tuple[str, Any]]:
        config, record = self._config, scope[0]
        tag = _name(scope, config.tag) if config.tag else topic_tag
        value = find(record, config.value) if config.value else record
        # Gateways leave out, or null, the value of a tag that has failed.
        if value is None and config.value and good and config.value not in (record if isinstance(record, dict) else ()):
            raise NotFound(f"a record has nothing at {config.value}")
        if not isinstance(value, dict | list):
            return ((tag or topic, value),)
        return ((f"{tag}.{path}" if tag else path, raw) for path, raw in leaves(value) if path not in self._not_tags)


def _enter(scope: Scope, path: str) -> Scope:
    """A gateway that batches may also send one record by itself, so a path that is not there is passed over."""
    inner = find(scope[0], path)
    return scope if inner is None else (inner, *scope)


def _each(scope: Scope) -> Iterator[Scope]:
    if isinstance(scope[0], list):
        yield from ((item, *scope[1:]) for item in scope[0])
    else:
        yield scope


def _look_up(scope: Scope, path: str | None) -> Any:
    """A time, a quality or a name."""
    if path is None:
        return None
    for node in scope:
        found = find(node, path)
        if isinstance(found, dict | list) or (isinstance(found, str) and len(found) > MAX_NAME_LENGTH):
            raise NotFound(f"what a record has at {path} is not one short value")
        if found is not None:
            return found
    return None


def _name(scope: Scope, path: str) -> str:
    name = _look_up(scope, path)
    if not isinstance(name, str | int):
        raise NotFound(f"a record has no name at {path}")
    return str(name)


def _fill(template: str, scope: Scope) -> str:
    return PLACEHOLDER.sub(lambda found: _name(scope, dotted(found[1])), template) if "{" in template else template

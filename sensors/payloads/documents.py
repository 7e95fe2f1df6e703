"""JSON as gateways really send it, and paths into it."""

import json
import re
from collections.abc import Iterator
from typing import Any

import msgspec

from sensors.errors import InputError
from sensors.payloads.limits import MAX_DEPTH, MAX_LIST_LENGTH, MAX_NAME_LENGTH

_strict = msgspec.json.Decoder().decode
_TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep"
_MAX_BARE_BYTES = 100


def parse(payload: bytes) -> Any:
    """Raises InputError for a payload that is not JSON, or is past a limit."""
    try:
        try:
            document = _strict(payload)
        except (msgspec.MsgspecError, UnicodeDecodeError):
            document = _lenient(payload)
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    if len(payload) > MAX_LIST_LENGTH or payload.count(b"{") + payload.count(b"[") > MAX_DEPTH:
        _check_shape(document)
    return document


def parse_or_bare(payload: bytes) -> Any:
    """Also takes a value that is not quoted, such as ``reference`` or ``+02.10``."""
    try:
        return parse(payload)
    except InputError:
        text = payload.decode("utf-8-sig", errors="replace").strip(" \t\r\n\0")
        if len(payload) > _MAX_BARE_BYTES or text.startswith(("{", "[")) or not text.isprintable() or "\ufffd" in text:
            raise
        return text or None


def _lenient(payload: bytes) -> Any:
    """NaN, a byte order mark, a C string's final zero or a unit in Latin-1 must not cost the values beside it."""
    try:
        return json.loads(payload.decode(json.detect_encoding(payload), errors="replace").rstrip("\0"))
    except ValueError as error:
        raise InputError(f"not JSON: {error}" if payload else "the payload is empty") from None


def _check_shape(document: Any) -> None:
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_DEPTH):
        if any(len(node) > MAX_LIST_LENGTH for node in level):
            raise InputError(f"a list or object has more than {MAX_LIST_LENGTH:,} items; send smaller batches")
        level = [
            child
            for node in level
            for child in (node.values() if type(node) is dict else node)
            if type(child) is dict or type(child) is list
        ]
    if level:
        raise InputError(_TOO_DEEP)


def dotted(path: str) -> str:
    """``$.a[0].b`` as ``a.0.b``, and ``a[*]`` as ``a.*``."""
    return re.sub(r"\[(\d+|\*)\]", r".\1", path.removeprefix("$.")).strip(".")


def find(node: Any, path: str) -> Any:
    """What is at a dotted path, or None. A key may itself hold dots."""
    if isinstance(node, dict):
        if path in node:
            return node[path]
        for dot in re.finditer(r"\.", path):
            if (key := path[: dot.start()]) in node:
                return find(node[key], path[dot.end() :])
    elif isinstance(node, list):
        index, _, rest = path.partition(".")
        if index.isdecimal() and int(index) < len(node):
            return find(node[int(index)], rest) if rest else node[int(index)]
    return None


def leaves(node: dict | list, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every plain value below a node, with its dotted path."""
    if len(prefix) > MAX_NAME_LENGTH:
        raise InputError(f"a path is longer than {MAX_NAME_LENGTH:,} characters")
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        if isinstance(child, dict | list):
            yield from leaves(child, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", child

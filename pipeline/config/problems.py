"""Turns a failed validation into messages that name the key and the likely fix."""

import difflib
from collections.abc import Iterable, Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

Place = tuple[str | int, ...]


class Problem(ValueError):
    """Raised by a validator that knows which key below its own table is at fault."""

    def __init__(self, place: Place, message: str) -> None:
        super().__init__(message)
        self.place = place


def unknown_name(kind: str, name: str, known: Iterable[str]) -> str:
    known = list(known)
    lower = name.lower()
    # A key typed without its unit is the commonest slip, and is often too short for a fuzzy match.
    close = [key for key in known if key == lower] or [key for key in known if key.startswith(lower + "_")]
    close = close or difflib.get_close_matches(lower, known, n=1)
    return f"unknown {kind}; " + (f"did you mean {close[0]}?" if close else f"use one of {', '.join(known)}")


def describe(error: ValidationError, root: type[BaseModel]) -> Iterator[str]:
    """One line for each mistake, unknown keys first: a misspelt key also shows as a missing one."""
    for item in sorted(error.errors(), key=lambda item: item["type"] != "extra_forbidden"):
        place, cause = item["loc"], item.get("ctx", {}).get("error")
        if item["type"] == "extra_forbidden":
            message = unknown_name("key", str(place[-1]), _keys_at(root, place[:-1]))
        elif item["type"] == "missing":
            message = "missing; add it"
        elif item["type"] == "list_type" and isinstance(item["input"], dict):
            message = f"should be a list of tables; write its heading as [[{place[-1]}]]"
        elif item["type"] == "model_type":
            message = "should be a table, with a [heading] of its own"
        elif cause is not None:
            place, message = (*place, *getattr(cause, "place", ())), str(cause)
        else:
            message = item["msg"].removeprefix("Input ")
        yield f"{_dotted(place)}: {message}" if place else message


def _dotted(place: Place) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in place).lstrip(".")


def _keys_at(model: type[BaseModel], place: Place) -> list[str]:
    in_mapping = False
    for part in place:
        if in_mapping or part not in model.model_fields:
            in_mapping = False
            continue
        annotation = model.model_fields[str(part)].annotation
        in_mapping = getattr(annotation, "__origin__", None) is dict
        model = _model_in(annotation) or model
    return list(model.model_fields)


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)

"""Reads a configuration file."""

import codecs
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pipeline.config.plant import Config
from pipeline.config.problems import describe
from sensors.errors import InputError

MAX_CONFIG_BYTES = 16_000_000
MAX_PROBLEMS_SHOWN = 20


def load_config(path: str | Path) -> Config:
    """Read and validate a TOML file. Raises InputError, naming each key at fault."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; `alphawatch init` writes a configuration") from None
    if len(data) > MAX_CONFIG_BYTES:
        raise InputError(f"{path}: over {MAX_CONFIG_BYTES // 1_000_000} MB, which is too large for a configuration")
    try:
        tables = tomllib.loads(_text(data).replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply for a configuration") from None
    return parse_config(tables, path)


def parse_config(tables: Mapping[str, Any], path: str | Path = "configuration") -> Config:
    """Validate what a TOML file at ``path`` would hold. Raises InputError, naming each key at fault."""
    try:
        return Config.model_validate(tables, context={"folder": Path(path).parent})
    except ValidationError as error:
        problems = list(describe(error, Config))
    if len(problems) > MAX_PROBLEMS_SHOWN:
        problems[MAX_PROBLEMS_SHOWN:] = [f"and {len(problems) - MAX_PROBLEMS_SHOWN} more"]
    raise InputError("\n".join(f"{path}: {problem}" for problem in problems))


def _text(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")  # what Notepad calls ANSI

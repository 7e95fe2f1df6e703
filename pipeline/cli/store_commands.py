"""What the commands that work on the service's store share."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo

import typer

from sensors.errors import InputError

if TYPE_CHECKING:
    from pipeline.config import Config
    from pipeline.service.store import Store

ConfigFile = Annotated[Path, typer.Option("--config", help="The plant's configuration.", metavar="FILE")]


@contextmanager
def opened_store(config_file: Path) -> Iterator[tuple["Config", "Store"]]:
    """The service may be running. A failure of the store or of an output ends the command with one line."""
    from pipeline.config import load_config
    from pipeline.outputs.replies import OutputError
    from pipeline.service.store import Store

    config = load_config(config_file)
    try:
        with Store(config.store) as store:
            yield config, store
    except (sqlite3.Error, zlib.error, OutputError) as error:
        typer.echo(error if isinstance(error, OutputError) else f"{config.store.path}: {error}", err=True)
        raise typer.Exit(1) from None


def instant(option: str, text: str, timezone: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{option} {text}: write a time such as 2026-03-02T08:00 or 2026-03-02T08:00:00Z") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(timezone))

"""``alphawatch backup``."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.store_commands import ConfigFile, opened_store


def register(app: typer.Typer) -> None:
    app.command()(backup)


def backup(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.", metavar="FOLDER")], config_file: ConfigFile
) -> None:
    """Copy the service's store as it is at one instant, also while the service runs."""
    with opened_store(config_file) as (config, store):
        store.back_up(folder)
    typer.echo(f"Backed up to {folder}. To restore it, stop the service and put it in place of {config.store.path}.")

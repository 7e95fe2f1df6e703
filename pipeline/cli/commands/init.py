"""``alphawatch init``."""

from pathlib import Path
from typing import Annotated

import typer

from sensors.errors import InputError

DEFAULT_PATH = Path("plant.toml")


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="[FILE.toml]", help="The same as --config.", show_default=False),
    ] = None,
    config: Annotated[
        Path, typer.Option(metavar="FILE", help="The file to write; - prints it instead.")
    ] = DEFAULT_PATH,
    exports: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="FILE...", help="Exports whose columns or tags to draft the zones from."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it is there.")] = False,
) -> None:
    """Write a commented configuration to start from."""
    from pipeline.drafting import draft_config

    exports = list(exports or ())
    for path in paths or ():  # `--from *.csv` hands over all files but the first as arguments
        if exports and path.suffix != ".toml" and str(path) != "-":
            exports.append(path)
        else:
            config = path
    if str(config) == "-":
        typer.echo(draft_config(exports).encode(), nl=False)
        return
    if config.is_dir():
        config /= DEFAULT_PATH
    if config.is_file() and config.stat().st_size and not force:
        raise InputError(f"{config} is already there; name another file with --config, or replace it with --force")
    text = draft_config(exports)
    try:
        config.parent.mkdir(parents=True, exist_ok=True)
        config.write_text(text, "utf-8")
    except OSError as error:
        typer.echo(f"{config}: {error.strerror}", err=True)
        raise typer.Exit(1) from None
    marks = "EXAMPLE, GUESS or TO DO" if exports else "EXAMPLE"
    typer.echo(f"Wrote {config}. Open it, and go through the lines marked {marks}.", err=True)

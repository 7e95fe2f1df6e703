"""The ``alphawatch`` command."""

import importlib
import pkgutil
import sys

import typer

from pipeline.cli import commands
from sensors.errors import InputError

app = typer.Typer(
    help="Live alpha and oxygen uptake rate for activated sludge.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they print local variables, which may hold secrets
    rich_markup_mode=None,
)


@app.callback()
def _root() -> None:
    pass


for _module in pkgutil.iter_modules(commands.__path__):
    importlib.import_module(f"{commands.__name__}.{_module.name}").register(app)


def main() -> None:
    try:
        app(prog_name="alphawatch")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)

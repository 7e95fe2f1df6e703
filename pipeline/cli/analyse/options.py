"""The options that the tests share. Imports nothing slow, since `--help` needs it."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option


@dataclass(frozen=True)
class FileFormat:
    """How to read a file, where it does not say so itself. The names are those of ``read_table``."""

    time_column: Annotated[str | None, Option(metavar="NAME", help="Guessed where obvious.")] = None
    time_unit: Annotated[str | None, Option(metavar="s|min|h|day|ms", help="Guessed from the column's name.")] = None
    date_order: Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="For dates such as 01/02/2026.")] = None
    timezone: Annotated[str | None, Option(metavar="NAME", help="Of times without an offset; else UTC.")] = None
    decimal: Annotated[str | None, Option(metavar="point|comma", help="For numbers such as 1.234.")] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="Of a workbook.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1252.")] = None


@dataclass(frozen=True)
class Selection:
    files: Annotated[list[Path], Argument(metavar="FILE", help="A record for each run: text or a workbook.")]
    do_column: Annotated[list[str] | None, Option(metavar="NAME", help="Repeat for more. Guessed where obvious.")] = (
        None
    )
    do_unit: Annotated[str | None, Option(metavar="UNIT", help="Such as mg/L or %sat, if the file lacks it.")] = None
    start: Annotated[
        str | None,
        Option("--from", metavar="TIME", help="In the time unit. For dates, since the first reading, or an ISO time."),
    ] = None
    end: Annotated[str | None, Option("--to", metavar="TIME", help="Like --from.")] = None


@dataclass(frozen=True)
class Output:
    json: Annotated[bool, Option("--json", help="Print JSON in place of tables.")] = False
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Also write a page with the plots.")] = None


def option_name(parameter: str) -> str:
    return "--" + parameter.replace("_", "-")


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of a command's dataclass parameters as options, and gather them again for the call."""
    groups = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flat += inspect.signature(parameter.annotation).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    run.__signature__ = inspect.Signature([item.replace(kind=item.KEYWORD_ONLY) for item in flat])  # type: ignore[attr-defined]
    run.__annotations__ = {item.name: item.annotation for item in flat}
    return run

"""A test's results, and the three ways to give them: tables, JSON and a report."""

import json
import sys
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from pipeline.cli.analyse.options import Output
from pipeline.cli.analyse.quantities import as_json
from pipeline.outputs.html import Block, Code, Heading, Table, Text, Warnings, write_document
from sensors.errors import InputError


@dataclass
class Sheet:
    title: str
    subject: str  # the files, or the zone
    method: str  # a few sentences for the report's reader
    blocks: list[Block] = field(default_factory=list)
    data: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was assumed, and what more options would add
    settings: dict[str, Any] = field(default_factory=dict)  # inputs that did not come as options

    def show(self, output: Output, settings: dict[str, Any]) -> None:
        """``settings`` are the inputs by name, for the report."""
        notes = list(dict.fromkeys(self.notes))
        if output.report:
            self._write_report(output.report, notes, settings | self.settings)
        if output.json:
            print(json.dumps(as_json({"warnings": self.warnings, "notes": notes, **self.data}), indent=2))
            return
        console = Console(markup=False, highlight=False, emoji=False)
        console.print(_plain(f"{self.title}: {self.subject}"), style="bold")
        for block in self.blocks:
            _print(console, block)
        for label, style, messages in (("Note", "", notes), ("Warning", "yellow", self.warnings)):
            for message in messages:
                console.print(_plain(f"\n{label}: {message}"), style=style, soft_wrap=not console.is_terminal)

    def _write_report(self, path: Path, notes: list[str], given: dict[str, Any]) -> None:
        if path.suffix.lower() not in (".html", ".htm"):  # also keeps a slip from overwriting a record
            raise InputError(f"--report {path}: the name must end in .html")
        settings = [
            (name, _setting(value)) for name, value in given.items() if value is not None and value is not False
        ]
        blocks: list[Block] = [Warnings(self.warnings), *self.blocks, Heading("Method"), Text(self.method)]
        blocks += [Text(note) for note in notes]
        blocks += [Table(("Setting", "Value"), settings, "Settings")] if settings else []
        blocks.append(Text(f"Analysed on {datetime.now(UTC):%Y-%m-%d} by alphawatch {version('alphawatch')}."))
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            write_document(path, self.title, blocks, self.subject)
        except OSError as error:
            raise InputError(f"--report {path}: {error.strerror}") from None
        print(f"Wrote {path}", file=sys.stderr)


def _setting(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting, value))
    return f"{value:g}" if isinstance(value, float) else "yes" if value is True else str(value)


def _print(console: Console, block: Block) -> None:
    if isinstance(block, Heading):
        console.print(_plain(f"\n{block.text}"), style="bold")
    elif isinstance(block, Text | Code):
        console.print(_plain(f"\n{block.text}"), soft_wrap=isinstance(block, Code) or not console.is_terminal)
    elif isinstance(block, Table):
        table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for index, name in enumerate(block.header):
            table.add_column(_plain(name), justify="right" if index and name != "Unit" else "left", overflow="fold")
        for row in block.rows:
            table.add_row(*map(_plain, row))
        console.print(_plain(f"\n{block.title}" if block.title else ""))
        console.print(table)


def _plain(text: str) -> RichText:
    """A column's name must not be able to steer the terminal."""
    return RichText("".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text))

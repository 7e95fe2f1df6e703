"""Writes a report as one file that needs nothing else."""

import re
from collections.abc import Sequence
from pathlib import Path

from pipeline.outputs.html import assets
from pipeline.outputs.html.blocks import Block, Table

_NUMBER = re.compile(r"[-+−±<>≈ ]*\.?\d|[-–—]?$")
_LONGEST_NUMBER = 32  # a longer cell is a sentence, even if it starts with a digit


def write_document(path: str | Path, title: str, blocks: Sequence[Block], subtitle: str = "") -> None:
    """Raises OSError if the file cannot be written."""
    named = [(type(block).__name__, block) for block in blocks]
    page = assets.render("document.html", title=title, subtitle=subtitle, blocks=named, numeric=_numeric_columns)
    body, end, rest = page.rpartition(b"</body>")
    with Path(path).open("wb") as file:
        file.write(body)
        for script in (assets.plotly_script(), assets.document_script()):
            file.writelines((b"<script>", script, b"</script>\n"))
        file.write(end + rest)


def _numeric_columns(table: Table) -> set[int]:
    """The first column names the row, whatever it holds."""
    cells = [(column, str(cell)) for row in table.rows for column, cell in enumerate(row)]
    worded = {column for column, cell in cells if len(cell) > _LONGEST_NUMBER or not _NUMBER.match(cell)}
    return {column for column, cell in cells if column and cell} - worded

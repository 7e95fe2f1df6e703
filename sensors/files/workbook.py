"""Spreadsheets, as rows of text, so that one reader serves them and delimited text."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from html.parser import HTMLParser
from itertools import count

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sensors.errors import InputError
from sensors.files.cells import MAX_COLUMNS, Row

MAX_WORKBOOK_BYTES = 1_000_000_000  # unpacked
MAX_SHEET_CELLS = 50_000_000
ZIP, OLE = b"PK\3\4", b"\xd0\xcf\x11\xe0"


def visible_sheets(data: bytes, name: str) -> Iterator[CalamineSheet]:
    try:
        if len(data) > MAX_WORKBOOK_BYTES or (data.startswith(ZIP) and _is_too_large(data)):
            limits = f"{MAX_WORKBOOK_BYTES // 10**9} GB unpacked, or {MAX_SHEET_CELLS:,} cells in a sheet"
            raise InputError(f"{name}: over {limits}; delete any stray cell far from the data, or save it as CSV")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in book.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet:
                yield book.get_sheet_by_name(sheet.name)
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError) as error:
        raise InputError(
            f"{name}: not a workbook that can be read ({error}); unpack a zip file, or remove a password, first"
        ) from None


def _is_too_large(data: bytes) -> bool:
    """A sheet is held as a full rectangle, however few of its cells are filled."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,7})"', archive.open(name).read(4096))
                columns = sum((c - 64) * 26**i for i, c in enumerate(corner[1][::-1])) if corner else 0
                if corner and columns * int(corner[2]) > MAX_SHEET_CELLS:
                    return True
        return sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES


def sheet_rows(sheet: CalamineSheet) -> Iterator[Row]:
    if sheet.start is not None:
        for line, values in enumerate(sheet.iter_rows(), start=1):
            yield line, [_as_text(value) for value in values]


def _as_text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # 1.234 could be taken for thousands
    if isinstance(value, datetime | time):
        # A column that was filled by adding steps is off by a millisecond here and there.
        moment = value if isinstance(value, datetime) else datetime.combine(date(2000, 1, 1), value)
        if moment.year < 9999:
            moment += timedelta(milliseconds=5)
        text = moment.isoformat(" ", "milliseconds")[:-1]
        return text if isinstance(value, datetime) and value.year > 1904 else text[11:]
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 2), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:05.2f}"
    return str(value).replace("\0", "")


class _MarkupTable(HTMLParser):
    """The rows of an HTML table or an XML spreadsheet, both of which reporting tools save as .xls."""

    def __init__(self) -> None:
        super().__init__()
        self.finished: list[list[str]] = []
        self._cells: list[str] = []
        self._in_cell = False
        self._column = 0  # of the next cell

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        if tag in ("tr", "row"):
            self.handle_endtag(tag)
        elif tag in ("td", "th", "cell"):
            number = {key: int(value) for key, value in attrs if value and value.isdecimal() and len(value) < 5}
            self._column = min(max(self._column, number.get("ss:index", 0) - 1), MAX_COLUMNS)
            self._cells += [""] * (self._column + 1 - len(self._cells))
            self._column += max(1, number.get("colspan", 1)) + number.get("ss:mergeacross", 0)
            self._in_cell = True
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag in ("tr", "row", "table") and self._cells:
            self.finished.append([cell.strip() for cell in self._cells])
            self._cells, self._column = [], 0
        self._in_cell &= tag not in ("td", "th", "cell", "tr", "row", "table")

    def handle_data(self, data: str) -> None:
        if self._in_cell:
            self._cells[-1] += data


def markup_rows(lines: Iterable[str]) -> Iterator[Row]:
    """Numbered as a spreadsheet shows them: they may all be on one line."""
    table, numbers = _MarkupTable(), count(1)
    for line in lines:
        table.feed(line)
        yield from ((next(numbers), cells) for cells in table.finished)
        table.finished.clear()

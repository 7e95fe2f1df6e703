"""Spreadsheets, as rows of text, so that one reader serves them and delimited text."""

import io
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from html.parser import HTMLParser

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sensors.errors import InputError
from sensors.files.cells import Row

MAX_WORKBOOK_BYTES = 1_000_000_000  # unpacked
ZIP, OLE = b"PK\3\4", b"\xd0\xcf\x11\xe0"


def visible_sheets(data: bytes, name: str) -> Iterator[CalamineSheet]:
    try:
        if len(data) > MAX_WORKBOOK_BYTES or (data.startswith(ZIP) and _unpacked_bytes(data) > MAX_WORKBOOK_BYTES):
            raise InputError(f"{name}: over {MAX_WORKBOOK_BYTES // 10**9} GB when unpacked; save it as CSV")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for sheet in book.sheets_metadata:
            if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet:
                yield book.get_sheet_by_name(sheet.name)
    except (CalamineError, zipfile.BadZipFile, OSError, NotImplementedError, UnicodeError) as error:
        raise InputError(
            f"{name}: not a workbook that can be read ({error}); unpack a zip file, or remove a password, first"
        ) from None


def _unpacked_bytes(data: bytes) -> int:
    return sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())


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
        self.finished: list[Row] = []
        self._cells: list[str] = []
        self._in_cell = False
        self._column = 0  # of the next cell

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.removeprefix("ss:")
        if tag in ("tr", "row"):
            self.handle_endtag(tag)
        elif tag in ("td", "th", "cell"):
            number = {key: int(value) for key, value in attrs if value and value.isdecimal() and len(value) < 5}
            self._column = max(self._column, number.get("ss:index", 0) - 1)
            self._cells += [""] * (self._column + 1 - len(self._cells))
            self._column += max(1, number.get("colspan", 1)) + number.get("ss:mergeacross", 0)
            self._in_cell = True
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.removeprefix("ss:")
        if tag in ("tr", "row", "table") and self._cells:
            self.finished.append((self.getpos()[0], [cell.strip().replace("\0", "") for cell in self._cells]))
            self._cells, self._column = [], 0
        self._in_cell &= tag not in ("td", "th", "cell", "tr", "row", "table")

    def handle_data(self, data: str) -> None:
        if self._in_cell:
            self._cells[-1] += data


def markup_rows(lines: Iterable[str]) -> Iterator[Row]:
    table = _MarkupTable()
    for line in lines:
        table.feed(line)
        yield from table.finished
        table.finished.clear()

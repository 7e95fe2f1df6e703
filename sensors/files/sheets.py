"""Opens a file as sheets of rows. Its first bytes say what it is, never its name."""

import gzip
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, cast

from sensors.errors import InputError
from sensors.files import text, workbook
from sensors.files.cells import Row
from sensors.files.config import Options

HEAD_BYTES = 131_072
SNIFFED_LINES = 400
GZIP = b"\x1f\x8b"

Progress = Callable[[float], None]  # is told the share of the file that is done


@dataclass(frozen=True)
class Sheet:
    name: str  # for messages
    title: str  # the sheet's name, or the file's without its endings: it may be a tag or a zone
    form: str
    rows: Callable[[Progress | None], Iterator[Row]]  # from the top, each time it is called
    separator: str = ""


def open_sheets(path: Path, options: Options, expected: Iterable[str] = ()) -> Iterator[Sheet]:
    """``expected`` are names that may be in the file."""
    with _opened(path) as (file, _):
        head = file.read(HEAD_BYTES)
        is_workbook = head.startswith((workbook.ZIP, workbook.OLE))
        data = head + file.read(workbook.MAX_WORKBOOK_BYTES) if is_workbook else b""
    if is_workbook:
        yield from _workbook_sheets(path, data, options)
    else:
        yield _text_sheet(path, head, text.find_encoding(head, options.encoding, expected))


@contextmanager
def _opened(path: Path) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    """The file's content, unpacked, and the file itself."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: a folder or a pipe, not a file; name each file to read")
        with path.open("rb") as raw:
            yield cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if raw.peek(2).startswith(GZIP) else raw, raw
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise InputError(f"{path}: the gzip file is damaged or cut short") from None
    except UnicodeError as error:
        raise InputError(f"{path}: the text cannot be decoded ({error})") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _title(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _workbook_sheets(path: Path, data: bytes, options: Options) -> Iterator[Sheet]:
    names = []
    for sheet in workbook.visible_sheets(data, str(path)):
        names.append(sheet.name)
        if (options.sheet or sheet.name).casefold() == sheet.name.casefold():
            title = _title(path) if re.fullmatch(r"(Sheet|Tabelle|Blad|Feuil|Hoja) ?1", sheet.name) else sheet.name
            rows = partial(lambda sheet, _: workbook.sheet_rows(sheet), sheet)
            yield Sheet(f"{path} [{sheet.name}]", title, "workbook", rows)
    if options.sheet and options.sheet.casefold() not in map(str.casefold, names):
        raise InputError(f"{path}: no sheet is named {options.sheet!r}; it has {', '.join(map(repr, names))}")


def _text_sheet(path: Path, head: bytes, encoding: str) -> Sheet:
    start = head.decode(encoding, "replace").lstrip("\ufeff")
    if not start.strip("\0 \t\r\n"):
        raise InputError(f"{path}: the file is empty")
    if len(re.findall(r"[\x01-\x08\x0e-\x1f]", start)) > max(10, len(start) / 50):
        raise InputError(f"{path}: neither text nor a workbook; export it as CSV or xlsx")
    is_markup = bool(re.match(r"\s*<", start) and re.search(r"<(ss:)?table\b", start, re.IGNORECASE))
    separator = "" if is_markup else text.find_separator(re.split(r"[\r\n]+", start.replace("\0", ""))[:SNIFFED_LINES])

    def chunks(progress: Progress | None) -> Iterator[list[str]]:
        with _opened(path) as (file, raw):
            for chunk in text.read_lines(file, encoding, str(path)):
                if progress:
                    progress(raw.tell() / path.stat().st_size)
                yield chunk

    def rows(progress: Progress | None) -> Iterator[Row]:
        lines = chain.from_iterable(chunks(progress))
        return workbook.markup_rows(lines) if is_markup else text.split_rows(lines, separator, str(path))

    form = f"{encoding}, {text.SEPARATORS.get(separator, 'HTML or XML table')}"
    return Sheet(str(path), _title(path), form, rows, separator)

"""Writes one record in a random mix of the forms in which people save them."""

import csv
import gzip
import io
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import xlwt

# Each span holds a clock change, or else a midnight.
SPANS = (
    ("Europe/Berlin", datetime(2025, 10, 25, 21, tzinfo=UTC)),
    ("Europe/Berlin", datetime(2026, 3, 28, 22, tzinfo=UTC)),
    ("America/Denver", datetime(2025, 11, 2, 5, tzinfo=UTC)),
    ("America/Denver", datetime(2026, 3, 8, 6, tzinfo=UTC)),
    ("Asia/Kolkata", datetime(2026, 3, 2, 16, tzinfo=UTC)),
    ("UTC", datetime(2025, 12, 31, 21, tzinfo=UTC)),
)
RANGES = {"do": (0.3, 4), "o2": (17, 19), "airflow": (700, 5200), "temperature": (11, 24), "pressure": (98, 103)}
# Written out from their definitions, apart from the code under test.
UNITS = {
    "do": {"mg/L": lambda x: x, "ppm": lambda x: x},
    "o2": {"vol%": lambda x: x, "ppm": lambda x: x * 10_000, "fraction": lambda x: x / 100},
    "airflow": {
        "Nm³/h": lambda x: x,
        "scfm": lambda x: x / 1.570,
        "Nm3/min": lambda x: x / 60,
        "Sm³/h": lambda x: x * 293.15 / 273.15,
    },
    "temperature": {"°C": lambda x: x, "°F": lambda x: x * 1.8 + 32, "K": lambda x: x + 273.15},
    "pressure": {
        "kPa": lambda x: x,
        "hPa": lambda x: x * 10,
        "bar": lambda x: x / 100,
        "psia": lambda x: x * 14.69595 / 101.325,
        "mmHg": lambda x: x * 760 / 101.325,
    },
}
MISSING = ("Bad", "I/O Timeout", "---", "#N/A", "", "NaN", "No Data", "NULL", "#DIV/0!")
DATES = {
    "ymd": ("%Y-%m-%d", "%Y/%m/%d"),
    "dmy": ("%d/%m/%Y", "%d.%m.%Y", "%d-%m-%Y", "%d.%m.%y", "%d-%b-%y", "%d %B %Y", "{d}/{m}/%Y"),
    "mdy": ("%m/%d/%Y", "{m}/{d}/%Y", "%m/%d/%y", "%b {d}, %Y"),
}
CLOCKS = ("%H:%M:%S", "%H:%M:%S.000", "%I:%M:%S %p", "{h}:%M:%S %p")


def clean_record(random, start):
    """``{signal: {time: value}}`` over six hours, with a few values missing."""
    times = [start + timedelta(seconds=450 * i) for i in range(48)]
    record = {name: {at: round(random.uniform(*span), 2) for at in times} for name, span in RANGES.items()}
    for _ in range(random.randrange(6)):
        record[random.choice(list(RANGES))].pop(random.choice(times), None)
    return times, record


class Form:
    def __init__(self, random, timezone, has_repeated_hour):
        pick = random.choice
        self.random, self.timezone = random, ZoneInfo(timezone)
        self.container = pick(("csv",) * 5 + ("xlsx", "xls"))
        self.separator = pick(",;\t")
        self.comma, self.thousands = pick((True, False)), random.random() < 0.3
        self.time = pick(("text", "text", "two columns", "two columns", "utc", "offset", "serial", 1, 10**3, 10**9))
        self.date_order = pick(list(DATES))
        self.date, self.clock = pick(DATES[self.date_order]), pick(CLOCKS)
        self.layout = pick(("wide", "wide", "long", "tag after tag"))
        needs_order = has_repeated_hour and self.time in ("text", "two columns", "serial")
        self.order = pick(("oldest first", "newest first") + (() if needs_order else ("shuffled",)))
        self.parts = 1 if needs_order else pick((1, 1, 2, 3))
        self.units = {name: pick(list(units)) for name, units in UNITS.items()}
        self.units_in = pick(("configuration", "header", "row"))
        self.case = pick((str.lower, str.upper, str.title))
        self.tags = pick((None, "WWTP.B1_{}.PV"))

    def __repr__(self):
        return repr({key: value for key, value in vars(self).items() if key != "random"})

    def sensors(self):
        return {
            name: ({"source": self.tags.format(name)} if self.tags else {})
            | ({"unit": unit} if self.units_in == "configuration" else {})
            for name, unit in self.units.items()
        }

    def write(self, times, record, folder):
        """The files, which overlap by a few rows."""
        size = len(times) // self.parts
        paths = []
        for part in range(self.parts):
            head, rows = self._table(times[max(0, part * size - 3) : (part + 1) * size], record)
            paths.append(self._save(self._dressed(head, rows), folder / f"part{part}"))
        self.random.shuffle(paths)
        return paths

    def _name(self, signal):
        name = self.case((self.tags or "{}").format(signal))
        return f"{name} ({self.units[signal]})" if self.units_in == "header" else name

    def _table(self, times, record):
        times = times[::-1] if self.order == "newest first" else times
        time_names = ["Date", "Time"] if self.time == "two columns" else [self.random.choice(("Timestamp", "time"))]
        units_row = self.units_in == "row"
        if self.layout == "wide":
            head = [[*time_names, *map(self._name, record)]]
            head += [[""] * len(time_names) + list(self.units.values())] * units_row
            rows = [[*self._time(at), *(self._value(name, record[name].get(at)) for name in record)] for at in times]
        else:
            head = [["Tag Name", *time_names, "Value", *["Unit"] * units_row]]
            pairs = [(name, at) for at in times for name in record]
            if self.layout == "tag after tag":
                pairs.sort(key=lambda pair: pair[0])
            rows = [
                [self._name(name), *self._time(at), self._value(name, record[name].get(at))]
                + [self.units[name]] * units_row
                for name, at in pairs
            ]
        if self.order == "shuffled":
            self.random.shuffle(rows)
        return head, rows

    def _time(self, at):
        local = at.astimezone(self.timezone)
        naive = local.replace(tzinfo=None)
        if isinstance(self.time, int):
            return [int(at.timestamp()) * self.time]
        if self.time in ("utc", "offset"):
            return [at.strftime("%Y-%m-%dT%H:%M:%SZ") if self.time == "utc" else local.isoformat()]
        if self.time == "serial":
            return [self._number((naive - datetime(1899, 12, 30)) / timedelta(days=1), ".8f")]
        if self.container != "csv" and self.date_order == "ymd":
            return [naive] if self.time == "text" else [naive.date(), naive.time()]
        parts = {"d": local.day, "m": local.month, "h": local.hour % 12 or 12}
        cells = [local.strftime(pattern.format(**parts)) for pattern in (self.date, self.clock)]
        return [" ".join(cells)] if self.time == "text" else cells

    def _value(self, signal, value):
        if value is None:
            return self.random.choice(MISSING)
        return self._number(float(f"{UNITS[signal][self.units[signal]](value):.8g}"), "," if self.thousands else "")

    def _number(self, value, style):
        if self.container != "csv":
            return value
        text = format(value, style)
        return text.translate(str.maketrans(",.", ".,")) if self.comma else text

    def _dressed(self, head, rows):
        chance = self.random.random
        preamble = [["Aeration trend, März"], ["Exported", "2026-04-30 09:15"], ["Interval (s)", 450], []]
        footer = [[], ["Average", 2.04, 18.1], ["End of report"]]
        if chance() < 0.2:
            rows.insert(len(rows) // 2, [""] * len(rows[0]))
        if chance() < 0.2:
            rows[len(rows) // 3 : len(rows) // 3] = [[], *head]
        return preamble[: self.random.randrange(5)] + head + rows + footer * (chance() < 0.4)

    def _save(self, rows, path):
        if self.container != "csv":
            path = path.with_suffix(f".{self.container}")
            (_save_xlsx if self.container == "xlsx" else _save_xls)(rows, path)
            return path
        pick = self.random.choice
        text = io.StringIO()
        quoting = pick((csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL))
        csv.writer(
            text, delimiter=self.separator, lineterminator=pick(("\n", "\r\n", "\r")), quoting=quoting
        ).writerows(rows)
        data = text.getvalue().encode(pick(("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")))
        path = path.with_suffix(pick((".csv", ".txt", ".xls", ".gz")))
        path.write_bytes(gzip.compress(data) if path.suffix == ".gz" else data)
        return path


def _save_xlsx(rows, path):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(path)


def _save_xls(rows, path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Trend")
    formats = {datetime: "yyyy-mm-dd hh:mm:ss", date: "yyyy-mm-dd", time: "hh:mm:ss"}
    styles = {kind: xlwt.easyxf(num_format_str=text) for kind, text in formats.items()}
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            sheet.write(r, c, value, styles.get(type(value), xlwt.Style.default_style))
    book.save(path)

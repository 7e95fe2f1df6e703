from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from sensors.errors import InputError
from sensors.files import read_table
from sensors.readings import Signal
from tests.sensors.files.reading import ONLY_DO, good, read_do, read_zones, utc

BERLIN = "Europe/Berlin"


def table_of(times, header="time"):
    return f"{header};do\n" + "".join(f"{time};{2 + i / 100:.2f}\n" for i, time in enumerate(times))


def times_in(path, **options):
    return [time_s for time_s, _ in read_do(path, **options)[0]]


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-14T15:09:00+01:00",
        "2026-03-14 14:09:00.0000000Z",
        "2026-03-14 09:09 -0500",
        "2026-03-14 15:09:00 CET",
        "2026-03-14 14:09 UTC",
        "Sat Mar 14 15:09:00 2026",
        "Saturday, March 14, 2026 3:09:00 PM",
        "3/14/26 3:09 p.m.",
        "14-MAR-26 15:09:00,000",
        "14 März 2026 15:09",
        "14MAR2026:15:09:00",
        "14.3.2026 15.09.00",
        "15:09:00 14/03/2026",
        "2026年3月14日 15:09",
        "20260314T150900",
        "20260314150900",
        "202603141509",
        "1773497340",
        "1773497340000000",
        "46095.63125",
    ],
)
def test_spellings_of_one_moment(saved, text):
    assert times_in(saved(table_of([text])), timezone=BERLIN) == [utc("2026-03-14 14:09")]


def test_twelve_oclock_and_the_end_of_the_day(saved):
    path = saved(table_of(["3/14/2026 12:10 AM", "3/14/2026 12:10 PM", "3/14/2026 24:00", "3/16/2026"]))
    expected = ["2026-03-14 00:10", "2026-03-14 12:10", "2026-03-15 00:00", "2026-03-16 00:00"]
    assert times_in(path) == [utc(time) for time in expected]


@pytest.mark.parametrize(
    "text",
    [
        "date,time,,do\n3/14/2026,03:09:00,PM,2.1\n",
        "Time,Date,do\n15:09,14.03.2026,2.1\n",
        "date,time,do\n2026-03-14 00:00:00,15:09:00,2.1\n",
        "date,time,do\n20260314,15:09:00,2.1\n",
        "date,time,do\n46095,0.63125,2.1\n",
        "time,tz_cd,do\n2026-03-14 10:09,EDT,2.1\n",
        '"Date Time, GMT-04:00",do\n2026-03-14 10:09,2.1\n',
        "time (UTC),do\n2026-03-14 14:09,2.1\n",
        "Time zone: America/Denver\n\ntime,do\n2026-03-14 08:09,2.1\n",
        "local time,unix time,do\n2026-03-14 06:09,1773497340,2.1\n",
    ],
)
def test_a_time_in_parts_or_with_its_zone_elsewhere(saved, text):
    assert read_do(saved(text), timezone=BERLIN)[0] == [(utc("2026-03-14 14:09"), 2.1)]


def test_a_serial_with_few_digits_falls_on_its_second(saved):
    path = saved(table_of(["46095.00035", "46095.00069"]))
    assert times_in(path) == [utc("2026-03-14 00:00:30"), utc("2026-03-14 00:01")]


def test_an_ambiguous_date_names_the_setting_that_settles_it(saved):
    path = saved(table_of(["03/04/2026 10:00", "03/04/2026 10:01"]))
    with pytest.raises(InputError, match=r"'03/04/2026 10:00' is ambiguous.*\[plant\] date_order"):
        read_do(path)
    assert times_in(path, date_order="dmy")[0] == utc("2026-04-03 10:00")
    assert times_in(path, date_order="mdy")[0] == utc("2026-03-04 10:00")


def test_a_date_far_down_the_file_settles_the_first_and_overrules_the_setting(saved):
    start = datetime(2026, 3, 1)
    path = saved(table_of([f"{start + timedelta(minutes=5 * i):%d/%m/%Y %H:%M}" for i in range(3500)]))
    assert times_in(path, date_order="mdy")[0] == utc("2026-03-01 00:00")


@pytest.mark.parametrize(
    ("header", "times", "first"),
    [
        ("date (MM/DD/YY)", ["03/04/26 10:00"], "2026-03-04 10:00"),
        ("time", ["03.04.2026 10:00"], "2026-04-03 10:00"),
        ("time", ["26/03/14 10:00", "26/03/15 10:00"], "2026-03-14 10:00"),
        ("time", ["26/03/14 10:00", "27/03/14 10:00"], "2014-03-26 10:00"),
    ],
)
def test_what_else_settles_a_date(saved, header, times, first):
    assert times_in(saved(table_of(times, header)))[0] == utc(first)


def test_a_header_that_would_spread_two_days_over_a_month_is_not_believed(saved):
    path = saved(table_of(["03/04/2026 23:59", "04/04/2026 00:00"], "Date (MM/DD/YYYY)"))
    with pytest.raises(InputError, match="ambiguous"):
        read_do(path)
    found, account = read_do(path, date_order="dmy")
    assert found[0][0] == utc("2026-04-03 23:59")
    assert "its header says mdy" in account.warnings[0]


def test_dates_of_both_orders_are_refused(saved):
    with pytest.raises(InputError, match="some dates have the day first and others the month"):
        read_do(saved(table_of(["13/01/2026 10:00"] * 300 + ["01/14/2026 10:00"])))


def test_a_workbook_that_converted_only_some_dates_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for row in (
        ["time", "do"],
        [datetime(2026, 11, 3, 10), 2.1],
        [datetime(2026, 12, 3, 10), 2.2],
        ["13/03/2026 10:00", 2],
    ):
        book.active.append(row)
    book.save(tmp_path / "half.xlsx")
    with pytest.raises(InputError, match="converted only"):
        read_do(tmp_path / "half.xlsx")


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (["10:00:00", "10:00:30"], "has no date"),
        (["0", "30"], "has no date"),
        (["1.77350E+12", "1.77350E+12"], "rounded the times away"),
        (["2026-03-14 10:00 IST"], "time zone 'IST' is unknown"),
        (["2026-03-29 01:30", "2026-03-29 02:30"], r'line 3: .*does not exist in Europe/Berlin.*timezone = "\+01:00"'),
    ],
)
def test_times_that_cannot_be_placed(saved, times, message):
    with pytest.raises(InputError, match=message):
        read_do(saved(table_of(times)), timezone=BERLIN)


def test_a_logger_that_keeps_winter_time(saved):
    assert times_in(saved(table_of(["2026-03-29 02:30"])), timezone="+01:00") == [utc("2026-03-29 01:30")]


def test_a_row_with_an_impossible_date_is_reported(saved):
    found, account = read_do(saved(table_of(["2026-02-28 10:00", "2026-02-30 10:00", "2026-03-01 10:00"])))
    assert [value for _, value in found] == [2.0, 2.02]
    assert "1 row was left out, from line 3" in account.warnings[0]


def autumn(minutes):
    """Times around Berlin's repeated hour, which starts at minute 0, and how its clocks show them."""
    times = [datetime(2025, 10, 26, tzinfo=UTC) + timedelta(minutes=minute) for minute in minutes]
    return [time.timestamp() for time in times], [f"{time.astimezone(ZoneInfo(BERLIN)):%F %T}" for time in times]


@pytest.mark.parametrize(
    "minutes",
    [range(-180, 300, 60), range(-30, 40, 5), range(70, 150, 5), range(20, 90, 5), range(-600, 600)],
    ids=["hourly", "ends in the first pass", "starts in the second", "only within", "over several blocks"],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_the_order_of_rows_settles_the_repeated_hour(saved, minutes, direction):
    expected, shown = autumn(minutes)
    found, account = read_do(saved(table_of(shown[::direction])), timezone=BERLIN)
    assert [time_s for time_s, _ in found] == expected
    values = [value for _, value in found][::direction]
    assert values == sorted(values)
    assert not account.warnings


def test_a_busy_tag_settles_the_repeated_hour_for_a_quiet_one(saved):
    expected, shown = autumn(range(-20, 140, 10))
    rows = [f"do,{time},2.0\n" + (f"nh4,{time},1.5\n" if i == 11 else "") for i, time in enumerate(shown)]
    found, _ = read_zones([saved("tag,time,value\n" + "".join(rows))], {"a": ONLY_DO}, timezone=BERLIN)
    assert good(found["a"], Signal.NH4) == [(expected[11], 1.5)]


def test_a_repeated_hour_sorted_by_local_time_is_refused_or_left_out(saved):
    expected, shown = autumn(range(-20, 140, 10))
    path = saved(table_of(sorted(shown)))
    with pytest.raises(InputError, match=r'line 4: this hour comes twice.*repeated_hour = "skip"'):
        read_do(path, timezone=BERLIN)
    assert times_in(path, timezone=BERLIN, repeated_hour="skip") == expected[:2] + expected[-2:]


@pytest.mark.parametrize(
    ("header", "times", "unit", "expected_s"),
    [
        ("time_min", ["4", "6"], None, [240, 360]),
        ("Elapsed [h]", ["0,5", "1,25"], None, [1800, 4500]),
        ("x", ["4", "6"], "min", [240, 360]),
        ("time_s", ["46000", "46001"], None, [46000, 46001]),
        ("time", ["23:59:50", "00:00:10"], None, [86390, 86410]),
        ("time", ["10:05", "10:06"], None, [36300, 36360]),
        ("time (mm:ss)", ["00:30", "01:30"], None, [30, 90]),
        ("time", ["0:30", "1:30"], "s", [30, 90]),
    ],
)
def test_times_without_a_date(saved, header, times, unit, expected_s):
    table = read_table(saved(table_of(times, header)), time_unit=unit)
    assert not table.dated
    assert table.series("do").time_s.tolist() == pytest.approx(expected_s)


@pytest.mark.parametrize("times", [["0", "5", "10"], ["0:00", "0:30", "1:00"]])
def test_a_time_without_a_unit_is_not_guessed(saved, times):
    with pytest.raises(InputError, match="--time-unit"):
        read_table(saved(table_of(times)))

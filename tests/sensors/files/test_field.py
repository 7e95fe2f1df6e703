"""Real files from loggers, against the results that come with them."""

import numpy as np
import pytest

from sensors.files import read_table
from tests.sensors.files.reading import read_do, utc

LOGGERS = [
    (
        "presens_fibox3.txt",
        "oxygen/% airsatur.",
        47,
        ("2015-01-19 10:08:28", 119.808),
        ("2015-01-19 10:10:04", 120.336),
    ),
    ("firesting.txt", "Ch1", 72, ("2016-04-21 13:18:53", 102.73), ("2016-04-21 13:20:04", 102.21)),
    ("hobo.csv", "DO conc", 23, ("2019-05-27 16:00", 11.33), ("2022-05-13 12:22", 11.02)),
    ("fermenter.csv", "pO2", 312, ("2020-11-24 10:24:14", 85.14), ("2020-11-25 12:19:14", 40.5168)),
]


@pytest.mark.parametrize(("file", "column", "count", "first", "last"), LOGGERS)
def test_a_logger_file_as_a_table_and_as_readings(shared, file, column, count, first, last):
    path = shared / "field/loggers" / file
    series = read_table(path).series(column)
    assert len(series.values) == count
    assert series.time_s[[0, -1]].tolist() == [utc(first[0]), utc(last[0])]
    assert series.values[[0, -1]].tolist() == pytest.approx([first[1], last[1]], abs=5e-5)
    assert read_do(path, {"source": column})[0] == list(zip(series.time_s, series.values, strict=True))


def test_the_offset_in_a_header_holds_against_the_plants_time_zone(shared):
    found, _ = read_do(shared / "field/loggers/hobo.csv", {"source": "DO conc"}, timezone="America/Halifax")
    assert found[0][0] == utc("2019-05-27 16:00")


def test_probes_that_take_turns_have_their_own_times(shared):
    table = read_table(shared / "field/loggers/optode_step.csv", time_column="UNIXTIME")
    series = table.series("AA3412_O2SAT")
    assert (table.time_unit, table.start_s) == ("ms", 1675967449.667)
    assert (series.time_s[0], series.values[0]) == (1675967449.913, 70.563)


def test_minutes_are_known_from_the_header(shared):
    series = read_table(shared / "field/loggers/respirometry.csv").series("n")
    within = (series.time_s >= 4 * 60) & (series.time_s <= 29 * 60)
    assert np.polyfit(series.time_s[within] / 3600, series.values[within], 1)[0] == pytest.approx(-1.307, abs=0.002)


@pytest.mark.parametrize(("file", "kla_per_s"), [("100", 0.0027), ("500", 0.0071), ("700", 0.0114)])
def test_text_named_xls_with_time_as_a_fraction_of_the_day(shared, file, kla_per_s):
    series = read_table(shared / f"field/reaeration/{file}.xls").series("DO probe")
    within = (series.values >= 2) & (series.values <= 6)
    slope = np.polyfit(series.time_s[within], np.log(8.90 - series.values[within]), 1)[0]
    assert -slope == pytest.approx(kla_per_s, abs=1e-4)

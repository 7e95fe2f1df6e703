"""One short record, in the shapes that historians, SCADA systems and loggers give it."""

import io
import zipfile
from datetime import UTC, datetime, timedelta

import pytest

from sensors.errors import InputError
from sensors.files import read_table
from sensors.readings import Signal
from tests.sensors.files.reading import read_do, utc

RECORD = [(datetime(2026, 3, 14, 11, 58, 30, tzinfo=UTC) + timedelta(seconds=40 * i), 2.25 + i) for i in range(5)]
READINGS = [(time.timestamp(), do) for time, do in RECORD]
ISO = "{t:%Y-%m-%d %H:%M:%S}"


def export(header, row, good="", bad="", hours=0):
    """The third row is the bad one."""
    rows = (
        row.format(t=time + timedelta(hours=hours), do=do, q=bad if i == 2 else good)
        for i, (time, do) in enumerate(RECORD)
    )
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    ("header", "row", "hours"),
    [
        ("Year,Month,Day,Hour,Minute,Second,DO", "{t.year},{t.month},{t.day},{t.hour},{t.minute},{t.second},{do}", 0),
        ("Tag;Monat;Jahr;Uhrzeit;DO", "{t:%d;%m;%Y;%H:%M:%S};{do}", 0),
        ("Date,Hour,Min,Sec,DO", "{t:%Y-%m-%d,%H,%M,%S},{do}", 0),
        ("Date,Time,Hour,DO", "{t:%Y-%m-%d,%H:%M:%S,%H},{do}", 0),
        ("Date,Time,DO", "{t:%Y%m%d,%H%M%S},{do}", 0),
        ("Pvm;Aika;DO", "{t:%d.%m.%Y;%H.%M.%S};{do}", 0),
        ("Date;Heure;DO", "{t:%d/%m/%Y;%Hh%Mm%S}s;{do}", 0),
        ("Zeit;DO", "Sa, {t:%d.%m.%Y %H:%M:%S};{do}", 0),
        ("时间 (UTC+8),DO", "{t:%Y/%m/%d} 下午 {t:%I:%M:%S},{do}", 8),
        ("Time,DO", "DT#{t:%Y-%m-%d-%H:%M:%S},{do}", 0),
        ("Time,DO", "Sat Mar {t:%d %Y %H:%M:%S} GMT+0100 (Central European Standard Time),{do}", 1),
        ("Date-Time (EST),DO", ISO + ",{do}", -5),
        ("Time (Europe/Berlin),DO", ISO + ",{do}", 1),
        ("Time Offset = -05:00:00\n\nDate Time,DO", ISO + ",{do}", -5),
        ("Air,,DO,\nNumber of Values:,5,Number of Values:,5", f"{ISO},900,{ISO},{{do}}", 0),
        ("Air,,DO,\nTime,Value,Time,Value", f"{ISO},900,{ISO},{{do}}", 0),
        ("#datatype,string,dateTime:RFC3339,double,string\n,result,_time,_value,_field", f",,{ISO},{{do}},DO", 0),
        ("ValueName;Timestamp;RealValue;Flags", f"DO;{ISO};{{do}};8392704", 0),
    ],
)
def test_times_and_layouts(saved, header, row, hours):
    assert read_do(saved(export(header, row, hours=hours)))[0] == READINGS


def test_the_plants_own_winter_time_in_a_header_means_local_time(saved):
    found, _ = read_do(saved("Time (CET),do\n2026-07-01 12:00,2\n"), timezone="Europe/Berlin")
    assert found == [(utc("2026-07-01 10:00"), 2)]


def test_a_date_written_once_holds_until_the_clock_goes_back(saved):
    rows = ["2026-03-14,23:57", ",23:58", ",23:59", ",00:00", ",00:01", "2026-03-16,08:00", ",08:01"]
    found, _ = read_do(saved("Date,Time,do\n" + "".join(f"{row},2\n" for row in rows)))
    expected = ["14 23:57", "14 23:58", "14 23:59", "16 08:00", "16 08:01"]
    assert found == [(utc(f"2026-03-{time}"), 2) for time in expected]


@pytest.mark.parametrize(
    "times", [("59:40.0", "59:50.0", "00:00.0", "00:10.0"), ("12:59:40", "12:59:50", "01:00:00", "01:00:10")]
)
def test_a_clock_that_comes_round_goes_on(saved, times):
    series = read_table(saved("Time,DO\n" + "".join(f"{time},{i}\n" for i, time in enumerate(times)))).series("DO")
    assert ((series.time_s - series.time_s[0]).tolist(), series.values.tolist()) == ([0, 10, 20, 30], [0, 1, 2, 3])


def test_dates_are_not_read_without_the_clock_times_beside_them(saved):
    with pytest.raises(InputError, match="'12u01' in 'Time' is no clock time"):
        read_do(saved(export("Date,Time,DO", "{t:%Y-%m-%d,%Hu%M},{do}")))


@pytest.mark.parametrize(
    ("header", "row", "good", "bad"),
    [
        ("tag,time,value,status", f"DO,{ISO},{{do}},{{q}}", "0", "-246"),
        ("tag,time,value,status,questionable", f"DO,{ISO},{{do}},0,{{q}}", "False", "True"),
        ("Name,Timestamp,Value,Good", f"DO,{ISO},{{do}},{{q}}", "True", "False"),
        ("tagpath,t_stamp,floatvalue,dataintegrity", f"DO,{ISO},{{do}},{{q}}", "192", "0"),
        ("Tagname,Time,Value,StatusCode", f"DO,{ISO},{{do}},{{q}}", "0x00000000", "0x80050000"),
        ("Tagname,Time,Value,Status", f"DO,{ISO},{{do}},{{q}}", "", "E"),
        ("Time,DO,Sts_00", ISO + ",{do},{q}", "", "U"),
        ("Time,DO,Status", ISO + ",{do},{q}", "Normal", "Calibration"),
        ("Time,DO,Status", ISO + ",{do},{q}", "OK no error", "Comm Loss"),
        ("Zeit,DO,Qualität", ISO + ",{do},{q}", "Gut", "Gestört"),
        ("Time,Status,DO,Status,Air", ISO + ",{q},{do},OK,900", "OK", "Invalid"),
    ],
)
def test_ways_to_mark_a_bad_value(saved, header, row, good, bad):
    assert read_do(saved(export(header, row, good, bad)))[0] == READINGS[:2] + READINGS[3:]


def test_percent_good_holds_where_most_values_are_bad(saved):
    assert read_do(saved(export("Time,DO,Quality", ISO + ",{do},{q}", "0", "100")))[0] == READINGS[2:3]


def test_a_name_over_its_statistics_is_not_taken_for_the_first(saved):
    path = saved(export("Time,DO (mg/L),,\n,Min,Max,Avg", ISO + ",1,9,{do}"))
    assert read_do(path, {"source": "DO Avg"})[0] == READINGS
    assert read_table(path).guess(Signal.DO) == ["DO Avg (mg/L)"]
    with pytest.raises(InputError, match="did you mean 'DO Avg"):
        read_do(path)


def test_a_name_with_its_unit_but_without_its_remark(saved):
    path = saved(export('Time,"DO conc, mg/L (LGR S/N: 1)"', ISO + ",{do}"))
    assert read_do(path, {"source": "DO conc, mg/L"})[0] == READINGS


@pytest.mark.parametrize(
    ("first", "second", "signal", "guessed"),
    [
        ("ODO % sat", "ODO mg/L", Signal.DO, ["ODO mg/L"]),
        ("DO 1 (%)", "DO 2 (mg/L)", Signal.DO, ["DO 1 (%)", "DO 2 (mg/L)"]),
        ("NO3 [mg/l]", "O2 BB1 [mg/l]", Signal.DO, ["O2 BB1 [mg/l]"]),
        ("Probe SN", "Reading", Signal.DO, []),
        ("Air temp", "WTemp", Signal.TEMPERATURE, ["WTemp"]),
        ("AirTC (degC)", "Lufttemperatur", Signal.TEMPERATURE, []),
    ],
)
def test_guesses(saved, first, second, signal, guessed):
    assert read_table(saved(export(f"Time,{first},{second}", ISO + ",{do},{do}"))).guess(signal) == guessed


def test_an_opendocument_sheet(saved):
    def row(*cells):
        return f"<table:table-row>{''.join(f'<table:table-cell office:value-type={cell}' for cell in cells)}" + end

    end = '<table:table-cell table:number-columns-repeated="1022"/></table:table-row>'
    rows = [row(*(f'"string"><text:p>{name}</text:p></table:table-cell>' for name in ("Time", "DO")))]
    rows += [row(f'"date" office:date-value="{t:%FT%T}"/>', f'"float" office:value="{do}"/>') for t, do in RECORD]
    rows += [f'<table:table-row table:number-rows-repeated="1048570">{end}']
    table = f'<office:spreadsheet><table:table table:name="Sheet1">{"".join(rows)}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(book := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:document-content>{table}</office:document-content>")
    assert read_do(saved(book.getvalue(), "export.ods"))[0] == READINGS

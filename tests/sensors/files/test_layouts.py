import gzip
from datetime import datetime

import openpyxl
import pytest

from sensors.errors import InputError
from sensors.files import read_table
from sensors.readings import Flag, Signal
from tests.sensors.files.reading import good, read_do, read_zones, utc

A, B, C = "2026-03-14 10:00:00", "2026-03-14 10:00:30", "2026-03-14 10:01:00"
DO = [(utc(A), 2.1), (utc(B), 2.2), (utc(C), 2.3)]
ROWS = f"{A},2.1\n{B},2.2\n{C},2.3\n"
HTML_ROWS = "".join(f"<tr><td>{row.replace(',', '</td><td>')}</td></tr>\n" for row in ROWS.splitlines())

SHAPES = {
    "separator hint": f"sep=;\ntime;do\n{A};2,1\n{B};2,2\n{C};2,3\n",
    "padded": f"time , DO \n {A} , 2.1 \n{B},  2.2\n{C}, 2.3\n",
    "spaces": f"time    do\n{A}  2.1\n{B}  2.2\n{C}  2.3\n",
    "comments": f"# logger 7, time set by hand\ntime,do\n{A},2.1\n# time check, ok\n{B},2.2\n{C},2.3\n",
    "header on two lines": f'time,"DO\n(mg/L)"\n{ROWS}',
    "statistics under the header": f"time,do\nMin,2.1\nMax,2.3\n{ROWS}",
    "table of settings first": f"Date,Operator,Depth\n2026-03-01,AB,4.5\n\ntime,do\n{ROWS}",
    "rows before the clock was set": "time,logger,type,do\n"
    + "9s after startup (time not set),L1,DO,9.9\n" * 30
    + ROWS.replace(",", ",L1,DO,"),
    "long with the logger's name": f"time,sensor,description,data\n{A},L1,nh4,1\n" + ROWS.replace(",", ",L1,do,"),
    "channels with their own times": f"time [1],x,y,time [2],do\n{B},1,1,{A},2.1\n{C},1,1,{B},2.2\n,,,{C},2.3\n",
    "Campbell": f'"TOA5","Basin","CR1000","1","Std.32"\n"TIMESTAMP","RECORD","do"\n"TS","RN","mg/L"\n"","","Avg"\n'
    f'"{A}",0,2.1\n"{B}",1,2.2\n"{C}",2,2.3\n',
    "row numbers from R": f'"time","do"\n"1",{A},2.1\n"2",{B},2.2\n"3",{C},2.3\n',
    "notes beyond the header": f"time,do\n{A},2.1,cleaned\n{B},2.2\n{C},2.3,\n",
    "columns that swap": f"time,do,nh4\n{A},2.1,1.0\nnh4,time,do\n1.0,{B},2.2\n1.0,{C},2.3\n",
    "a time for each tag": f"nh4 time,nh4,do time,do\n{B},1.0,{A},2.1\n{C},1.1,{B},2.2\n,,{C},2.3\n",
    "a title for each tag": f"Tag: nh4\nTime,Value\n{A},1.0\n{B},1.1\n\nTag: do\nTime,Value\n{ROWS}",
    "long without a header": f"do,{A},2.1\nnh4,{A},1.0\ndo,{B},2.2\ndo,{C},2.3\n",
    "long with other words": f"Messstelle;Zeit;Wert\ndo;{A};2,1\nnh4;{A};1\ndo;{B};2,2\ndo;{C};2,3\n",
    "InfluxDB": "#datatype,string,long,dateTime,double,string\n,result,table,_time,_value,_field,_measurement\n"
    + "".join(f",,0,{row},do,basin\n" for row in ROWS.splitlines()),
    "HTML": f"<html><body><table><tr><th>time</th><th>do</th></tr>\n{HTML_ROWS}</table></body></html>",
    "XML spreadsheet": '<?xml version="1.0"?><Workbook><Worksheet><Table><Row><Cell><Data>time</Data></Cell>'
    '<Cell ss:Index="3"><Data>do</Data></Cell></Row>'
    + HTML_ROWS.replace("tr>", "Row>").replace("</td><td>", "</Cell><Cell/><Cell>").replace("td>", "Cell>"),
    "padding after a power cut": f"time,do\n{A},2.1\n\0\0\0\0{B},2.2\n{C},2.3\n\x1a",
}


@pytest.mark.parametrize("text", SHAPES.values(), ids=SHAPES)
def test_shapes_of_one_table(saved, text):
    assert read_do(saved(text))[0] == DO


def test_a_file_of_one_unnamed_column_goes_by_its_name(saved):
    assert read_do(saved(f"Timestamp,Value\n{ROWS}", "do.csv"))[0] == DO


def test_rows_under_another_unit_are_never_read_in_the_first(saved):
    table = read_table(saved(f"time,do\n,mg/L\n{A},2.1\ntime,do\n,%sat\n{B},24\ntime,do\n,mg/L\n{C},2.3\n"))
    assert table.series("do [mg/L]").values.tolist() == [2.1, 2.3]
    with pytest.raises(InputError, match="could be any of"):
        table.series("do")


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("−0.2", -0.2),
        ("2,5E-01", 0.25),
    ],
)
def test_spellings_of_a_number(saved, cell, value):
    assert read_do(saved(f"time;do\n{A};{cell}\n"))[0] == [(utc(A), value)]


@pytest.mark.parametrize(("other", "value"), [("2,1", 1.234), ("2.1", 1234)])
def test_another_column_settles_the_decimal_mark(saved, other, value):
    text = "time;do;nh4\n" + f"{A};1,234;1\n" * 2000 + f"{B};1,234;{other}\n"
    assert {found for _, found in read_do(saved(text))[0]} == {value}


def test_an_ambiguous_number_names_the_setting_that_settles_it(saved):
    path = saved(f"time;do\n{A};1.234\n{B};987\n")
    with pytest.raises(InputError, match=r"'1.234' is ambiguous.*\[files\] decimal"):
        read_do(path)
    assert read_do(path, decimal="comma")[0][0][1] == 1234


def test_missing_values_are_counted_by_their_text(saved):
    found, account = read_do(saved(f"time,do\n{A},Bad\n{A},I/O Timeout\n{B},2.2\n{C},\n{C},Bad\n{C},inf\n"))
    assert found == DO[1:2]
    assert account.sources[0].missing == {"Bad": 2, "I/O Timeout": 1, "(empty)": 1, "inf": 1}


@pytest.mark.parametrize(
    ("header", "codes", "options"),
    [
        ("tag,time,value,quality", ("Good", "Bad_Timeout", "Good"), {}),
        ("tag,time,value,quality", ("192", "0", "216"), {}),
        ("tag,time,value,validity", ("1", "0", "1"), {}),
        ("tag,time,value,quality", ("3", "1", "2"), {"good_quality": [2, 3]}),
        ("site,time,do,DO status", ("OK", "Uncertain", ""), {}),
    ],
)
def test_a_value_of_bad_quality_is_flagged(saved, header, codes, options):
    text = header + "".join(f"\ndo,{row},{code}" for row, code in zip(ROWS.splitlines(), codes, strict=True))
    sensors = {"a": {"airflow": {"value": 1}, "temperature": {"value": 18}}}
    rows, _ = read_zones([saved(text)], sensors, **options)
    assert [row[3] for row in rows["a"]] == [Flag.GOOD, Flag.BAD_QUALITY, Flag.GOOD]


@pytest.mark.parametrize(
    ("last", "cause"), [(f"{C},2,3,1.0\n", "more cells than the header"), (f"{C},2.", "an end that is cut off")]
)
def test_a_row_whose_cells_cannot_be_trusted_is_left_out(saved, last, cause):
    found, account = read_do(saved(f"time,do,nh4\n{A},2.1,1.0\n{B},2.2,1.0\n{last}"))
    assert found == DO[:2]
    assert f"from line 4, for having {cause}" in account.warnings[0]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1250", "Tlen w złożu"), ("cp1251", "Кислород"), ("cp932", "溶存酸素"), ("cp850", "Belüftung")],
)
def test_a_configured_name_settles_the_code_page(saved, encoding, name):
    assert read_do(saved(f"time,{name}\n{ROWS}".encode(encoding)), {"source": name})[0] == DO


def test_a_unit_in_the_cells_is_the_columns_and_no_other_is_taken_for_it(saved):
    table = read_table(saved("time,do,pH\n1 min,250 µmol/L,7\n2 min,240 µmol/L,7\n3 min,7.5 mg/L,7\n"))
    series = table.series("do")
    assert (series.unit, series.time_s.tolist(), series.values.tolist()) == ("µmol/L", [60, 120], [250, 240])
    assert "no usable value in 1 of its cells" in table.warnings[0]


def test_a_repeated_name_means_its_first_column_and_says_so(saved):
    table = read_table(saved("time_s\tCh1\tCh 1\tCh1\n0\t102.7\t5.1\t22.2\n1\t102.6\t5.2\t22.3\n"))
    assert table.names == ["Ch1", "Ch 1", "Ch1 #2"]
    assert table.series("ch1").values.tolist() == [102.7, 102.6]
    assert "several columns are named 'Ch1'" in table.warnings[0]


def test_a_table_knows_its_zones_and_guesses_its_probes(saved):
    table = read_table(saved(f"time,zone,DO probe (mg/L),Temp\n{A},north,2.1,18\n{A},south,3.1,18\n"))
    assert table.series("DO probe", zone="south").values.tolist() == [3.1]
    assert table.guess(Signal.DO) == ["DO probe (mg/L) [north]", "DO probe (mg/L) [south]"]


def test_runs_stacked_in_one_column_get_a_warning(saved):
    table = read_table(saved("time_s,do\n" + "".join(f"{t},{t / 7 + run:.2f}\n" for run in (0, 1) for t in range(9))))
    assert "the time starts again" in table.warnings[0]


def test_a_workbook_is_read_without_its_notes_and_hidden_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the export"])
    for title, time, value in (("old", A, 9.9), ("March", A, 2.1), ("April", B, 2.2)):
        sheet = book.create_sheet(title)
        sheet.append(["time", "do"])
        sheet.append([datetime.fromisoformat(time), value])
    book["old"].sheet_state = "hidden"
    book.save(path := tmp_path / "book.xlsx")
    assert read_do(path)[0] == DO[:2]
    assert read_do(path, sheet="april")[0] == DO[1:2]
    assert read_table(path).series("do").values.tolist() == [2.1]


def test_a_workbook_with_a_stray_cell_far_from_its_data_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="stray cell"):
        read_do(tmp_path / "book.xlsx")


REFUSED = {
    "empty": ("", "the file is empty"),
    "only a header": ("time,do\n", "no rows with a time and a value"),
    "no times": ("do,nh4\n2.1,1.0\n2.2,1.1\n", r"no column of times among 'do', 'nh4'.*time_column"),
    "unquoted decimal commas": (f"time,do\n{A},2,1\n{B},2,2\n", "line 2: 3 cells under a header of 2"),
    "a stray quote": (f'time,do\n{A},"2.1\n{B},2.2\n{C},2.3\n', "line 2: a quote"),
    "a picture": (b"\x89PNG" + bytes(range(256)) * 9, "neither text nor a workbook"),
    "a broken workbook": (b"PK\3\4 and no more", "not a workbook that can be read"),
    "gzip cut short": (gzip.compress(f"time,do\n{ROWS}".encode())[:-9], "damaged or cut short"),
    "an endless line": (gzip.compress(b"1," * 3_000_000), "a line has over 1,000,000 characters"),
    "too many columns": ("time" + ",1" * 30_000, "over 20,000 columns"),
    "no numbers": (f"time,do\n{A},Bad\n{B},Bad\n", "holds no numbers, only 'Bad'"),
}


@pytest.mark.parametrize(("content", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_names_the_file_and_the_cause(saved, content, message):
    with pytest.raises(InputError, match=rf"export\.csv.*{message}"):
        read_do(saved(content))


def test_states_are_read_as_text_or_numbers(saved):
    text = f"time,do,analyser_mode\n{A},2,Sample\n{B},2,1\n{C},2,purge\n"
    rows, account = read_zones([saved(text)], {"a": {"airflow": {"value": 1}, "temperature": {"value": 18}}})
    assert good(rows["a"], Signal.ANALYSER_MODE) == [(utc(A), 0), (utc(B), 1)]
    assert "'purge'" in account.warnings[0]

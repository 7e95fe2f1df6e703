"""One record, however it is saved, gives the same readings; and no bytes give a crash."""

import contextlib
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sensors.errors import InputError
from sensors.files import read_table
from sensors.readings import SIGNALS
from tests.sensors.files.forms import SPANS, Form, clean_record
from tests.sensors.files.reading import good, read_zones


def written(seed, folder):
    chance = random.Random(seed)
    timezone, start = chance.choice(SPANS)
    times, record = clean_record(chance, start)
    form = Form(chance, timezone, has_repeated_hour=start.month in (10, 11))
    return record, form, form.write(times, record, folder), {"timezone": timezone, "date_order": form.date_order}


@pytest.mark.parametrize("seed", range(150))
def test_a_random_mix_of_forms_gives_the_clean_readings(seed, tmp_path):
    record, form, paths, options = written(seed, tmp_path)
    rows, account = read_zones(paths, {"a": form.sensors()}, **options)
    for name, values in record.items():
        found = sorted(set(good(rows["a"], SIGNALS[name])))
        assert [time_s for time_s, _ in found] == [at.timestamp() for at in values], form
        assert [value for _, value in found] == pytest.approx(list(values.values()), rel=1e-5), form
    assert [text for text in account.warnings if "no usable value" not in text] == [], form


@pytest.mark.parametrize("seed", range(100))
def test_a_damaged_file_is_read_or_refused(seed, tmp_path):
    _, form, (path, *_), options = written(seed, tmp_path)
    chance, data = random.Random(seed), bytearray(path.read_bytes())
    for _ in range(chance.randrange(1, 30)):
        at = chance.randrange(len(data))
        data[at : at + chance.randrange(3)] = chance.choice(
            (b"", b'"', b"\n", b",", b"9999", b":", chance.randbytes(2))
        )
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        rows, _ = read_zones([path], {"a": form.sensors()}, **options)
        assert rows["a"] == sorted(rows["a"], key=lambda row: row[0])


CELLS = ["time", "do", "2026-03-02", "13/1/26", "10:00", "99:99", "1,5", "2.5", "1e999", "-", "é", "PM", "+25:00", "0"]
TEXTS = st.lists(st.sampled_from([*CELLS, *',,;;\t  \n\n\n"'])).map("".join).map(str.encode)


@given(st.binary() | TEXTS)
def test_arbitrary_bytes_are_read_or_refused(tmp_path_factory, data):
    path = tmp_path_factory.getbasetemp() / "arbitrary.csv"
    path.write_bytes(data)
    with contextlib.suppress(InputError):
        assert read_table(path, time_unit="s").names

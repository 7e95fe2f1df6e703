"""Which column or tag goes to which zone, in which unit, and in what order."""

from itertools import pairwise

import numpy as np
import pytest

from sensors.errors import InputError
from sensors.files import spool
from sensors.readings import Signal
from tests.sensors.files.reading import ONLY_DO, read_do, read_zones

A = "2026-03-14 10:00:00"


def values(paths, sensors_by_zone):
    rows, account = read_zones(paths, {zone: ONLY_DO | sensors for zone, sensors in sensors_by_zone.items()})
    return {zone: {Signal(row[1]).label: row[2] for row in found} for zone, found in rows.items()}, account


@pytest.mark.parametrize(
    "text",
    [
        f"time,zone,do,co2\n{A},B,1,3\n{A},c,2,3\n{A},elsewhere,9,9\n",
        f"zone,signal,time,value\nb,do,{A},1\nc,do,{A},2\nb,co2,{A},3\nc,co2,{A},3\n",
        f"time,b.do,C_DO,b/co2,c co2\n{A},1,2,3,3\n",
    ],
)
def test_zones_by_column_or_by_prefix(saved, text):
    assert values([saved(text)], {"b": {}, "c": {}})[0] == {"b": {"do": 1, "co2": 3}, "c": {"do": 2, "co2": 3}}


def test_zones_by_the_names_of_files(saved):
    paths = [saved(f"time,do\n{A},1\n", "a.csv"), saved(f"time,do\n{A},2\n", "b.csv")]
    assert values(paths, {"a": {}, "b": {}})[0] == {"a": {"do": 1}, "b": {"do": 2}}


def test_a_neighbours_probe_or_hood_is_not_taken_for_a_zones_own(saved):
    path = saved(f"time,DO_1,DO_2,DO_3,o2,NH4\n{A},1,2,3,18,4\n")
    found, account = values([path], {"a": {"do": {"source": "DO_1"}}, "b": {"do": {"source": "DO_2"}}})
    assert found == {"a": {"do": 1, "nh4": 4}, "b": {"do": 2, "nh4": 4}}
    assert account.unused == ["DO_3", "o2"]
    assert values([path], {"a": {"do": {"source": "DO_1"}}})[0] == {"a": {"do": 1, "o2": 18, "nh4": 4}}


def test_a_whole_name_counts_for_more_than_a_part(saved):
    found, account = values([saved(f"time,do (setpoint),do\n{A},1,2\n")], {"a": {}})
    assert (found, account.warnings) == ({"a": {"do": 2}}, [])


@pytest.mark.parametrize(
    ("text", "do", "message"),
    [
        (f"time,Oxygen\n{A},1\n", {}, "Zone a has no do.*did you mean 'Oxygen'"),
        (f"time,AIT_101\n{A},1\n", {"source": "AIT101"}, "named 'AIT101'.*did you mean 'AIT_101'"),
        (f"time,zone,do\n{A},north,1\n", {}, "the zone column holds only 'north'"),
        (f"time,do (north),do (south)\n{A},1,2\n", {}, "could be any of"),
        (f"time,do (mA)\n{A},12\n", {}, "is in 'mA', which is no unit of do"),
        (f"tag,time,value,unit\ndo,{A},2,mg/L\ndo,{A},22,%sat\n", {}, "cannot mix % saturation"),
    ],
)
def test_a_required_signal_is_never_guessed(saved, text, do, message):
    with pytest.raises(InputError, match=message):
        read_do(saved(text), do)


def test_a_named_source_that_is_in_no_file_gets_a_warning(saved):
    _, account = values([saved(f"time,do,hood O2\n{A},1,18\n")], {"a": {"o2": {"source": "hoodO2"}}})
    assert "Zone a has no o2" in account.warnings[0]


def test_the_configured_unit_holds_against_the_header_with_a_warning(saved):
    found, account = read_do(saved(f"time,do (ppb)\n{A},2\n"), {"unit": "mg/L"})
    assert found[0][1] == 2
    assert "read in mg/L, as configured, but the file says 'ppb'" in account.warnings[0]


def test_a_current_loop_is_scaled(saved):
    found, account = read_do(saved(f"time,do (mA)\n{A},12\n"), {"scale_from": [4, 20], "scale_to": [0, 10]})
    assert (found[0][1], account.warnings) == (5, [])


def test_only_readings_that_differ_at_one_time_get_a_warning(saved):
    assert read_do(saved(f"time,do\n{A},2\n{A},2\n"))[1].warnings == []
    assert "with another value" in read_do(saved(f"time,do\n{A},2\n{A},3\n"))[1].warnings[0]


@pytest.mark.parametrize("order", [np.sort, lambda times: np.sort(times)[::-1], np.array])
def test_the_spool_gives_every_row_once_in_spans_of_whole_steps(monkeypatch, order):
    monkeypatch.setattr(spool, "RUN_ROWS", 3000)
    rows = np.zeros(20_000, spool.SPOOLED)
    rows["time_s"], rows["value"] = order(np.random.default_rng(1).integers(0, 9000, len(rows))), np.arange(len(rows))
    sorter = spool.Spool()
    for part in np.array_split(rows, 30):
        sorter.add(part)
    spans = list(sorter.spans(2000, 10))
    sorter.close()
    assert sorted(value for span in spans for value in span["value"]) == list(range(len(rows)))
    steps = [np.ceil(span["time_s"] / 10) for span in spans if len(span)]
    assert all(earlier.max() < later.min() for earlier, later in pairwise(steps))
    assert max(map(len, spans)) < 6000

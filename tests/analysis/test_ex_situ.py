"""The column of docs/ex-situ.md, as a zone of the live core."""

import re
import tomllib
from pathlib import Path

import numpy as np
from pytest import approx

from pipeline.config import parse_config
from pipeline.monitor import Monitor
from sensors.readings import Signal, readings

PAGE = Path(__file__).parents[2] / "docs" / "ex-situ.md"
# The mean point of ESPR 2022, where OTE is 0.1549 and alpha 0.635, at 1.5 Nm³/h for each m³.
POINT = {Signal.DO: 2.1, Signal.O2: 17.9, Signal.CO2: 2.2, Signal.AIRFLOW: 1.5 * 8.3, Signal.TEMPERATURE: 18.4}
TRANSFER_MG_L_H = 299.3 * 1.5 * 0.1549


def settled(values, without=None):
    tables = tomllib.loads(re.search(r"```toml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1])
    tables["zones"][0].pop(without, None)
    batch = readings((1.8e9 + time_s, *reading, 0) for time_s in range(0, 7200, 10) for reading in values.items())
    batch["value"] *= np.random.default_rng(1).normal(1, 3e-4, len(batch))
    estimates = Monitor(parse_config(tables)).advance({"column-a": batch}).estimates["column-a"][-120:]
    return estimates["alpha"].mean(), estimates["our"].mean()


def test_the_retention_time_enters_our_and_not_alpha():
    assert settled(POINT) == approx((0.635, TRANSFER_MG_L_H - 6.4), rel=0.005)
    assert settled(POINT, without="retention_time_min") == approx((0.635, TRANSFER_MG_L_H), rel=0.005)


def test_readings_take_the_place_of_the_retention_time_and_the_inflows_do():
    our = settled(POINT | {Signal.FLOW: 8.3 * 2, Signal.DO_IN: 0.1})[1]
    assert our == approx(TRANSFER_MG_L_H + 2 * (0.1 - 2.1), rel=0.005)

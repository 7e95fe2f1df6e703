"""One analyser on three simulated hoods, from a gateway's messages to each zone's alpha."""

import json
import math

import numpy as np
import pytest

from pipeline.config import parse_config
from pipeline.estimation.rows import AlphaSource
from pipeline.monitor import Monitor
from sensors.readings import Signal, readings
from sensors.simulator import SimulatedPlant, SimulatedZone
from tests.sensors.plants import decoder_of

ALPHAS = {"north": 0.4, "middle": 0.6, "south": 0.8}
HOODS = list(ALPHAS)
SAMPLE_S, DWELL_S, DELAY_S, ANALYSER_TAU_S, PURGE_S = 10, 900, 60, 15, 180
HOURS = 12


def hood_at(time_s):
    return HOODS[int(time_s // DWELL_S) % len(HOODS)]


def messages(records, valve_message):
    """After a turn of the valve, the last hood's gas is still in the line, and then fades from the analyser."""
    series = {
        (zone, signal): record.readings["value"][record.readings["signal"] == signal]
        for zone, record in records.items()
        for signal in (Signal.DO, Signal.AIRFLOW, Signal.TEMPERATURE, Signal.FLOW, Signal.O2, Signal.CO2)
    }
    for index, time_s in enumerate(records["north"].truth["time_s"].tolist()):
        old_share = math.exp(-((time_s - DELAY_S) % DWELL_S) / ANALYSER_TAU_S)
        new, old = hood_at(time_s - DELAY_S), hood_at(time_s - DELAY_S - DWELL_S)
        gas = {
            f"AIT.{signal.label}": old_share * series[old, signal][index] + (1 - old_share) * series[new, signal][index]
            for signal in (Signal.O2, Signal.CO2)
        }
        yield "alphawatch/simulated/readings", {"time": time_s} | gas
        if valve := valve_message(time_s):
            yield "alphawatch/simulated/readings", {"time": time_s} | valve
        for zone in records:
            own = (Signal.DO, Signal.AIRFLOW, Signal.TEMPERATURE, Signal.FLOW)
            values = {signal.label: series[zone, signal][index] for signal in own}
            yield f"alphawatch/simulated/{zone}/readings", {"time": time_s} | values


def run(valve_message):
    """The monitor's results, and the simulator's records."""
    plant = SimulatedPlant(
        [SimulatedZone(zone, alpha=alpha, sample_s=SAMPLE_S) for zone, alpha in ALPHAS.items()], seed=3
    )
    tables = plant.tables()
    valve = {"source": "XV", "states": {hood: position for position, hood in enumerate(HOODS)}}
    tables["sensors"] = {"o2": {"source": "AIT.o2"}, "co2": {"source": "AIT.co2"}, "valve": valve}
    for position, zone in enumerate(tables["zones"]):
        zone["offgas"] |= {"valve_position": position, "purge_s": PURGE_S}
    config = parse_config(tables)
    decoder, records = decoder_of(config), plant.advance(plant.time_s + HOURS * 3600)
    rows = {zone: [] for zone in HOODS}
    for topic, payload in messages(records, valve_message):
        for zone, new in decoder.decode(topic, json.dumps(payload).encode(), payload["time"]).rows.items():
            rows[zone] += new
    results = Monitor(config).advance({zone: readings(each) for zone, each in rows.items()})
    assert results.errors == {}
    return results, records


def always(time_s):
    return {"XV": hood_at(time_s)}


def on_change(time_s):
    return always(time_s) if time_s % DWELL_S == 0 else None


@pytest.mark.parametrize("valve_message", [always, on_change])
def test_each_zone_measures_its_own_alpha_in_its_turn_and_holds_it_between(valve_message):
    results, records = run(valve_message)
    assert [alert for alert in results.alerts if alert.sensor in ("o2", "co2", "valve")] == []
    for position, zone in enumerate(HOODS):
        estimates, truth = results.estimates[zone], records[zone].truth
        estimates = estimates[estimates["time_s"] > truth["time_s"][0] + 2 * 3600]
        error = estimates["alpha"] / np.interp(estimates["time_s"], truth["time_s"], truth["alpha"]) - 1
        since_turn_s = (estimates["time_s"] - position * DWELL_S) % (len(HOODS) * DWELL_S)
        measured = estimates["alpha_source"] == AlphaSource.MEASURED

        assert measured[(since_turn_s > PURGE_S + 60) & (since_turn_s < DWELL_S)].all()
        away = (since_turn_s < PURGE_S) | (since_turn_s > DWELL_S + SAMPLE_S)
        assert (estimates["alpha_source"][away] == AlphaSource.HELD).all()
        # The neighbours' alphas differ by a quarter or more, so a little of their gas would show.
        assert np.sqrt(np.mean(error[measured] ** 2)) < 0.02
        assert np.mean(np.abs(error * estimates["alpha"]) < 3 * estimates["alpha_sd"]) > 0.9
        sd_at = {at_s: estimates["alpha_sd"][since_turn_s == at_s].mean() for at_s in (890, 1800, 2690)}
        assert sd_at[890] < sd_at[1800] < sd_at[2690]


def test_no_zone_uses_the_gas_while_the_valve_s_position_is_unknown():
    def fails_at_six(time_s):
        return always(time_s) | {"quality": time_s % 86_400 < 6 * 3600}

    results, _ = run(fails_at_six)
    for estimates in results.estimates.values():
        after = estimates[estimates["time_s"] % 86_400 > 6 * 3600 + 60]
        assert (after["alpha_source"] == AlphaSource.HELD).all()

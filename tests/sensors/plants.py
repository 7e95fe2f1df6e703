"""Small configurations, and what their decoders give in plain terms."""

import tomllib

from pipeline.config import parse_config
from sensors.payloads import Decoder
from sensors.readings import Flag, Signal

NOW_S = 1_790_001_000.0  # 2026-09-21T14:30:00Z

ZONE = """
[[zones]]
id = "{}"
volume_m3 = 1333
diffuser_depth_m = 4.5
clean_water = {{ airflow_nm3_h = [700, 5200], sotr_kg_h = [73.4, 442.4] }}
"""


def plant_toml(more="", zones=("aer2", "aer1"), timezone="UTC"):
    """``more`` follows the last zone."""
    return f'[plant]\nid = "plant"\ntimezone = "{timezone}"\n' + "".join(map(ZONE.format, zones)) + more


def plant(more="", **options):
    return parse_config(tomllib.loads(plant_toml(more, **options)))


def decoder_of(config):
    return Decoder(config.plant.id, config.wires, config.inputs, config.plant.timezone)


def decoder(more="", **options):
    return decoder_of(plant(more, **options))


def rows(decoded):
    """(zone, signal, value, time_s), with "bad" for the value of a flagged reading."""
    return [
        (zone, Signal(signal).label, round(value, 6) if flag == Flag.GOOD else "bad", time_s)
        for zone in sorted(decoded.rows)
        for time_s, signal, value, flag in decoded.rows[zone]
    ]


def values(decoded):
    return [row[:3] for row in rows(decoded)]


def fates(decoded):
    return [(skipped.tag, skipped.fate) for skipped in decoded.skipped]

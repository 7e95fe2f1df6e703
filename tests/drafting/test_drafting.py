import re
import tomllib

import pytest

from pipeline.config import parse_config
from pipeline.drafting import draft_config

A = "2026-03-14 10:00:00"


def drafted(tmp_path, text):
    """The draft, and each zone's sources and units in it."""
    (tmp_path / "export.csv").write_text(text, "utf-8")
    draft = draft_config([tmp_path / "export.csv"])
    zones = parse_config(tomllib.loads(draft)).zones
    return draft, {z.id: {name: (s.source, s.unit) for name, s in z.sensors.items() if s.source} for z in zones}


def test_the_plain_draft_is_valid_as_it_stands_and_with_its_settings_switched_on():
    draft = draft_config()
    assert len(parse_config(tomllib.loads(draft)).zones) == 1
    switched_on = re.sub(r"^# (\[[a-z.]+\]$|\w+ = )", r"\1", draft, flags=re.MULTILINE)
    vendors_curve = re.sub(r"^(airflow_nm3_h|sotr_kg_h).*", "", switched_on, flags=re.MULTILINE)
    config = parse_config(tomllib.loads(vendors_curve))
    assert config.influxdb
    assert config.zones[0].setpoint


def test_names_and_units_are_guessed_and_marked(tmp_path):
    text = f"Time,DO setpoint,AIT1 DO,Off-gas O2,Air flow (scfm),Water temp,pH\n{A},2,2.1,0.18,1500,64,7\n"
    draft, zones = drafted(tmp_path, text)
    assert zones["basin1"] == {
        "do": ("AIT1 DO", "mg/L"),
        "o2": ("Off-gas O2", "fraction"),
        "airflow": ("Air flow (scfm)", "scfm"),
        "temperature": ("Water temp", "degF"),
    }
    assert 'unit = "degF"  # GUESS' in draft
    assert draft.endswith('#   "DO setpoint"\n#   "pH"\n')


def test_tags_are_paired_by_what_their_names_share(tmp_path):
    tags = ["North.DO", "South.DO", "South.Air", "North.Air", "South.OffgasO2", "Temp"]
    _, zones = drafted(tmp_path, "tag,time,value\n" + "".join(f"{tag},{A},12\n" for tag in tags))
    assert [{signal: source for signal, (source, _) in zone.items()} for zone in zones.values()] == [
        {"do": "North.DO", "airflow": "North.Air", "temperature": "Temp"},
        {"do": "South.DO", "o2": "South.OffgasO2", "airflow": "South.Air", "temperature": "Temp"},
    ]


def test_a_zone_column_gives_the_zones(tmp_path):
    _, zones = drafted(tmp_path, f"time,zone,do,do_2\n{A},Lane 1,2,2\n{A},b,2,2\n")
    assert {zone: list(sensors) for zone, sensors in zones.items()} == {"Lane-1": ["do", "do_2"], "b": ["do", "do_2"]}


def test_an_ambiguous_date_order_is_guessed_and_marked(tmp_path):
    draft, _ = drafted(tmp_path, "time,do\n9/3/2019 23:59,2.1\n9/4/2019 00:00,2.2\n")
    assert 'date_order = "mdy"  # GUESS' in draft


@pytest.mark.parametrize("name", ['DO "north"\\x', "DO {{ 7*7 }}", "DO\n[mqtt]\nhost = 'x'", "DO 溶存 🙂"])
def test_a_name_stays_text(tmp_path, name):
    cell = '"' + name.replace('"', '""') + '"'
    _, zones = drafted(tmp_path, f"time,{cell},{cell.replace('DO', 'x')}\n{A},2.1,3\n")
    assert zones["basin1"]["do"][0] == " ".join(name.split())

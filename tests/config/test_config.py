"""A mistake is reported with its key and the likely fix."""

import re

import pytest

from pipeline.config import load_config
from sensors.errors import InputError
from sensors.readings import Signal

PLANT = """\
[plant]
id = "north"  # Kläranlage

[[zones]]
id = "aer1"
volume_m3 = 1000
diffuser_depth_m = 5.0

[zones.clean_water]
airflow_nm3_h = [500, 4000]
sotr_kg_h = [55, 370]
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "plant.toml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "plant.toml")

    return load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLANT.replace("volume_m3", "volume"), "zones[0].volume: unknown key; did you mean volume_m3?"),
        (PLANT.replace("volume_m3 = 1000", ""), "zones[0].volume_m3: missing"),
        (PLANT.replace("= 1000", "= -5"), "zones[0].volume_m3: should be greater than 0"),
        (PLANT.replace("= 1000", "= nan"), "zones[0].volume_m3: should be a finite number"),
        (PLANT.replace("= 1000", "= true"), "zones[0].volume_m3: should be a number"),
        (PLANT.replace("= 5.0", "= 5,0"), "line 7"),
        (PLANT.replace("[[zones]]", "[zones]"), "write its heading as [[zones]]"),
        (PLANT.replace('"aer1"', '"aer 1/#"'), "zones[0].id: use up to 64 letters"),
        (
            PLANT.replace("[plant]", '[plant]\ntimezone = "Berlin"'),
            "plant.timezone: unknown time zone; did you mean Eu",
        ),
        (PLANT.replace("[55, 370]", "[55]"), "zones[0].clean_water: airflow_nm3_h has 2 values and sotr_kg_h has 1"),
        (PLANT.replace("[55, 370]", "[55000, 370000]"), "zones[0].clean_water: the curve transfers"),
        (PLANT.replace("sotr_kg_h = [55, 370]", "sote_percent = [0.36, 0.3]"), "check its units"),
        (PLANT.replace("[55, 370]", "[120, 100]"), "SOTR must rise with airflow"),
        (PLANT + PLANT.partition("\n\n")[2], "zones[1].id: aer1 is used twice"),
        (PLANT + "[zones.sensors.airflw]", "zones[0].sensors.airflw: unknown signal; did you mean airflow?"),
        (PLANT + "[zones.sensors.do]\ntau = 30", "zones[0].sensors.do.tau: unknown key; did you mean tau_s?"),
        (PLANT + '[zones.sensors.airflow]\nunit = "degF"', "zones[0].sensors.airflow: unknown unit 'degF'"),
        (
            PLANT + "[zones.sensors.temperature]\nvalue = 68",
            "temperature.value: 68 cannot be right; it looks like degF",
        ),
        (PLANT + "[zones.sensors.do]\nvalue = 2", "do must be measured"),
        (PLANT + "[influx]", "influx: unknown key; did you mean influxdb?"),
        ("", "plant: missing"),
    ],
)
def test_a_mistake_names_its_place_and_fix(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_saved_on_windows_is_the_same(load, encoding, line_end):
    assert load(PLANT.replace("\n", line_end), encoding) == load(PLANT)


def test_a_missing_file_says_how_to_get_one(tmp_path):
    with pytest.raises(InputError, match="alphawatch init"):
        load_config(tmp_path / "absent.toml")


@pytest.mark.parametrize("sote", ["sote_percent = [35, 30]", "sote_percent_per_m = [7, 6]"])
def test_a_vendor_s_curve_gives_the_zone_s_sotr(load, sote):
    curve = f"airflow_per_diffuser_nm3_h = [1, 4]\ndiffusers = 500\n{sote}"
    line = load(PLANT.partition("airflow_nm3_h")[0] + curve).zones[0].line
    assert [line.sotr_kg_h(500), line.sotr_kg_h(2000)] == pytest.approx([0.35 * 149.65, 0.30 * 598.6])


def test_a_zone_adds_its_own_keys_to_a_shared_sensor(load):
    shared = '[sensors.airflow]\nsource = "FT1"\nunit = "scfm"\n'
    sensor = load(shared + PLANT + "[zones.sensors.airflow]\nshare = 0.25").zones[0].sensor(Signal.AIRFLOW)
    assert (sensor.source, sensor.unit, sensor.share) == ("FT1", "scfm", 0.25)
    assert load(shared + PLANT + '[zones.sensors.airflow]\nsource = "FT2"').zones[0].sensor(Signal.AIRFLOW).unit is None


def test_the_store_lies_beside_the_configuration(load, tmp_path):
    assert load(PLANT).store.path == tmp_path / "data"


def test_the_reference_configurations_are_valid(shared):
    paths = [*shared.glob("plants/*/plant.toml"), shared / "field/boulder/plant.toml"]
    assert len(paths) > 1 and all(load_config(path).zones for path in paths)

import json
import signal
import subprocess
import sys
import time
from datetime import datetime

import numpy as np
import pytest

from tests.servers import DEADLINE_S, free_port, wait_until

CONFIG = """
plant = {{ id = "toy" }}
mqtt = {{ port = {port} }}

[[zones]]
id = "north"
volume_m3 = 2000
diffuser_depth_m = 5
clean_water = {{ airflow_nm3_h = [1000, 5000], sotr_kg_h = [100, 450] }}
sensors.temperature = {{ unit = "degF" }}
sensors.pressure = {{ value = 99 }}
{more}
"""


def command(tmp_path, port, *options, more=""):
    (tmp_path / "plant.toml").write_text(CONFIG.format(port=port, more=more))
    return [sys.executable, "-m", "pipeline", "simulate", "--config", tmp_path / "plant.toml", *options]


def test_it_publishes_history_in_the_configured_units_and_goes_on_until_stopped(mosquitto, tmp_path):
    listener, started_s = mosquitto.client("alphawatch/toy/north/readings"), time.time()
    options = "--history-h", "6", "--fault", "north:offset:do_2:1", "--fault-age-h", "3"

    def rows():
        return [row for payload in listener.payloads() for row in json.loads(payload)]

    def times_s():
        return [datetime.fromisoformat(row["time"]).timestamp() for row in rows()]

    with subprocess.Popen(command(tmp_path, mosquitto.port, *options)) as process:
        try:
            wait_until(lambda: len(rows()) >= 720, "six hours of readings")
            assert process.poll() is None
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.wait(DEADLINE_S) == 0
    assert set(np.diff(times_s())) == {30}
    assert started_s - 30 <= times_s()[-1] <= time.time()
    first, last = rows()[0], rows()[-1]
    assert "pressure" not in last
    assert last["temperature"] == pytest.approx(64.4, abs=4)
    assert (first["do_2"] - first["do"], last["do_2"] - last["do"]) == pytest.approx((0, 1), abs=0.25)
    assert np.median([row["do"] for row in rows()]) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize(
    ("options", "more", "status", "said"),
    [
        (["--fault", "nort:stuck:do"], "", 2, "did you mean north?"),
        (["--fault", "north:drift:o2"], "", 2, "end it with a size"),
        (["--fault", "north:leak:7"], "", 2, "from 0 to 1"),
        ([], "offgas.wet_gas = true", 2, "zones[0].offgas.wet_gas"),
        ([], "", 1, "nothing listens"),
    ],
)
def test_a_mistake_gets_one_line(tmp_path, options, more, status, said):
    done = subprocess.run(
        command(tmp_path, free_port(), *options, more=more), capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr.count("\n")) == (status, 1)
    assert said in done.stderr

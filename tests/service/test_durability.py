"""The real process between a real Mosquitto and a real InfluxDB."""

import random
import time

from sensors.simulator import Fault, SimulatedPlant, SimulatedZone, mishaps
from tests.service.harness import Site, Undisturbed, messages, sample

RUBBISH = [
    b"",
    b"\xff\xfe",
    b"{",
    b"[1, 2]",
    b'{"time": "noon", "do": 1}',
    b"[" * 5000,
    b'{"time": "2999-01-01", "do": 1}',
]


def troubled_plant():
    """Within a day, alerts are raised and cleared."""
    plant = SimulatedPlant(
        [
            SimulatedZone("a", control="steps", probes=2, reference_every_h=6, sample_s=30),
            SimulatedZone("b", control="intermittent", sample_s=20),
        ],
        seed=3,
    )
    start_s = plant.time_s
    plant.add_faults("a", Fault("stuck", start_s + 3 * 3600, "o2", end_s=start_s + 9 * 3600))
    plant.add_faults("b", Fault("stuck", start_s + 8 * 3600, "do", end_s=start_s + 20 * 3600))
    plant.add_faults("b", *mishaps(start_s, days=1, seed=1))
    return plant


def with_duplicates_and_rubbish(clean, chance):
    noisy = []
    for index, message in enumerate(clean):
        noisy.append(message)
        if chance.random() < 0.02:
            noisy.append(clean[max(index - chance.choice([0, 1, 500]), 0)])
        if chance.random() < 0.005:
            noisy.append((message[0], chance.choice(RUBBISH)))
    return noisy


def test_crashes_outages_duplicates_and_rubbish_leave_the_undisturbed_results(tmp_path, mosquitto, influxdb):
    chance, plant, database = random.Random(7), troubled_plant(), influxdb.database()
    readings = sample(plant, hours=24)
    feed = with_duplicates_and_rubbish(messages(readings), chance)
    with Site(tmp_path, plant, mqtt=mosquitto.config, influxdb=database.config, store={"checkpoint_s": 0.7}) as site:
        expected = Undisturbed(site.config, readings)
        # X assert {alert["state"] for alert in expected.alerts} == {"raised", "cleared"}

        def crash():
            site.kill()
            site.start()

        def stop_and_start():
            assert site.stop() == 0
            site.start()

        blows = [crash, influxdb.kill, crash, mosquitto.restart, crash, influxdb.start, crash, stop_and_start, crash]
        site.start()
        gateway, size = mosquitto.client(), len(feed) // len(blows) + 1
        for index, blow in enumerate(blows):
            part = feed[index * size : (index + 1) * size]
            time.sleep(chance.uniform(0, 1))
            gateway.publish_all(part[: size // 2])
            time.sleep(chance.uniform(0, 1))
            gateway.publish_all(part[size // 2 :])
            time.sleep(chance.uniform(0, 0.1))
            blow()
        expected.assert_stored_in(database)
        assert "Traceback" not in site.log

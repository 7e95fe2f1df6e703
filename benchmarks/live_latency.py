"""From publishing the reading that closes a step to receiving that step's estimate, with InfluxDB being written.

    python -m benchmarks.live_latency

Every zone sends a message each 10 s in real time: first spread evenly, then all zones in the same instant.
"""

import argparse
import json
import time
from datetime import datetime

import numpy as np

from benchmarks.live_rig import STEP_S, Gateway, plant_of, rounds, running, wait_for_messages
from tests.servers import wait_until
from tests.service.harness import topic

WARM_UP_ROUNDS = 10
CLOSES_S = 40  # a reading closes the step that ended this long before it


def instant_s(payload):
    return datetime.fromisoformat(json.loads(payload)["time"]).timestamp()


def latencies_s(gateway, listener, feed, zones, together):
    sent, began = {}, time.monotonic() + 1
    for start in range(0, len(feed), together):
        batch = feed[start : start + together]
        time.sleep(max(began + start * STEP_S / zones - time.monotonic(), 0))
        now = time.monotonic()
        gateway.publish(batch)
        sent |= {(name.replace("/readings", "/estimate"), instant_s(body) - CLOSES_S): now for name, body in batch}

    def received():
        times = {(message.topic, instant_s(message.payload)): message.timestamp for message in list(listener.messages)}
        return sent.keys() <= times.keys() and times

    time.sleep(2)
    times = wait_until(received, "every estimate")
    return np.array([times[key] - sent[key] for key in sent])


def print_disk_use(site, database, gateway, feed, zones):
    """At this pace a message is mostly journalled alone, which costs the most."""
    database.server.kill()
    tables = " UNION ALL ".join(
        f"SELECT total(pgsize) FROM dbstat WHERE name = '{name}'" for name in ("journal", "outbox")
    )
    before = np.array(site.sql(tables))
    for message in feed:
        gateway.publish([message])
        time.sleep(STEP_S / zones)
    time.sleep(1)
    journal, outbox = (np.array(site.sql(tables)) - before).ravel() / len(feed)
    print(f"bytes a message: {journal:.0f} in the journal, and {outbox:.0f} more while InfluxDB is away")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--zones", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=6, help="messages of each zone, for each pattern")
    options = parser.parse_args()
    plant = plant_of(options.zones)
    with running(plant) as (site, broker, database):
        gateway, listener = Gateway(broker), broker.client(topic("+", "estimate"))
        warm_up, spread, at_once = (rounds(plant, count) for count in (WARM_UP_ROUNDS, options.rounds, options.rounds))
        gateway.publish(warm_up)
        wait_for_messages(site, len(warm_up))
        for name, feed, together in ("spread evenly", spread, 1), ("all at once", at_once, options.zones):
            ms = 1000 * latencies_s(gateway, listener, feed, options.zones, together)
            print(
                f"{options.zones:,} zones, {name}: median {np.median(ms):.0f} ms, p99 {np.percentile(ms, 99):.0f} ms, "
                f"longest {ms.max():.0f} ms, of {len(ms):,}"
            )
        print_disk_use(site, database, gateway, rounds(plant, 2), options.zones)


if __name__ == "__main__":
    main()

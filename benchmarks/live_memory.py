"""The service's resident memory over simulated weeks, with InfluxDB being written.

    python -m benchmarks.live_memory

To fit weeks into minutes, zones are sampled every 5 min and each message is a list of some hours' readings.
"""

import argparse
from collections import defaultdict
from pathlib import Path

from benchmarks.live_rig import Gateway, plant_of, running, wait_for_messages
from tests.service.harness import messages, sample

HOURS_A_MESSAGE = 6


def as_lists(feed):
    by_topic = defaultdict(list)
    for name, payload in feed:
        by_topic[name].append(payload)
    return [(name, f"[{','.join(payloads)}]") for name, payloads in by_topic.items()]


def memory_mb(pid, measure):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 / 1e6 for line in lines if line.startswith(measure))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--zones", type=int, default=1000)
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--sample-s", type=int, default=300)
    options = parser.parse_args()
    plant, sent = plant_of(options.zones, options.sample_s), 0
    with running(plant) as (site, broker, _):
        gateway = Gateway(broker)
        for day in range(1, options.days + 1):
            for _ in range(24 // HOURS_A_MESSAGE):
                feed = as_lists(messages(sample(plant, HOURS_A_MESSAGE)))
                wait_for_messages(site, sent)
                gateway.publish(feed)
                sent += len(feed)
            wait_for_messages(site, sent)
            now_mb, peak_mb = (memory_mb(site.process.pid, measure) for measure in ("VmRSS", "VmHWM"))
            print(f"{options.zones:,} zones, day {day}: {now_mb:.0f} MB, peak {peak_mb:.0f} MB", flush=True)


if __name__ == "__main__":
    main()

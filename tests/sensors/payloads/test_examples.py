"""Runs the examples of the manual: a configuration, then messages, each with the readings that it must give."""

import re
from datetime import datetime
from pathlib import Path

import pytest
from paho.mqtt.client import topic_matches_sub

from sensors.readings import AnalyserMode
from tests.sensors.plants import NOW_S, decoder, plant, rows

PAGE = (Path(__file__).parents[3] / "docs" / "payloads.md").read_text(encoding="utf-8")
SECTIONS = {section.partition("\n")[0]: section for section in re.split(r"^#+ ", PAGE, flags=re.MULTILINE)}
GATEWAYS = ("Kepware", "Siemens Industrial Edge", "WAGO", "Telegraf", "ChirpStack", "Advantech", "Node-RED")


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, flags=re.MULTILINE | re.DOTALL)


def promised(line):
    zone, signal, value, when = re.fullmatch(r"-> (\S+) (\S+) (?:=|is) (\S+) at (\S+)", line).groups()
    if value != "bad":
        value = AnalyserMode[value.upper()] if value.isalpha() else float(value)
    return zone, signal, value, NOW_S if when == "arrival" else datetime.fromisoformat(when).timestamp()


@pytest.mark.parametrize("heading", sorted({*GATEWAYS, *(name for name in SECTIONS if "```text" in SECTIONS[name])}))
def test_an_example_gives_the_readings_that_it_shows(heading):
    reader = decoder("".join(blocks(SECTIONS[heading], "toml")))
    (messages,) = blocks(SECTIONS[heading], "text")
    for exchange in re.split(r"\n(?!->)", messages.strip()):
        message, *lines = exchange.splitlines()
        topic, payload = message.split(" ", 1)
        assert any(topic_matches_sub(subscription, topic) for subscription in reader.topics)
        assert lines
        assert rows(reader.decode(topic, payload.encode(), NOW_S)) == list(map(promised, lines))


@pytest.mark.parametrize("table", blocks(PAGE, "toml"), ids=lambda table: table.split("\n")[1])
def test_every_configuration_shown_is_valid(table):
    assert plant(table) != plant()

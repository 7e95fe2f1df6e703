"""Readings from MQTT messages."""

from sensors.payloads.decoded import Decoded, Fate, Skipped
from sensors.payloads.decoder import Decoder
from sensors.payloads.native import readings_topic

__all__ = ["Decoded", "Decoder", "Fate", "Skipped", "readings_topic"]

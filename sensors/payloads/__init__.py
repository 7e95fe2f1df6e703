"""Readings from MQTT messages."""

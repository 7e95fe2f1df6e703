"""Polls Modbus instruments and publishes their readings."""

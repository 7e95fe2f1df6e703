"""The connection to a broker."""

from sensors.section import Section


class MqttConfig(Section):
    """``[mqtt]``."""

    host: str = "127.0.0.1"
    port: int = 1883

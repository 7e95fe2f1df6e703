"""How a gateway's messages map to readings."""

from sensors.section import Section


class InputConfig(Section):
    """``[[inputs]]``."""

    topic: str

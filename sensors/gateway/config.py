"""The instruments that the gateway polls."""

from sensors.section import Section


class GatewayConfig(Section):
    """``[gateway]``."""

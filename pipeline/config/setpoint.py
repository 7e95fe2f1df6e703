"""The bounds of the advice, and what air costs."""

from sensors.section import Section


class SetpointConfig(Section):
    """``[zones.setpoint]``."""

    min_mg_l: float = 0.5
    max_mg_l: float = 3.0
    fallback_mg_l: float = 2.0
    nh4_limit_mg_l: float = 4.0


class BlowerConfig(Section):
    """``[zones.blower]``."""

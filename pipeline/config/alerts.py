"""When a zone's process alerts are raised."""

from sensors.section import Section


class AlertsConfig(Section):
    """``[zones.alerts]``."""

"""When a zone's alerts are raised, where the right limit depends on the plant."""

from pydantic import Field

from sensors.section import Section


class AlertsConfig(Section):
    """``[zones.alerts]``."""

    low_do_mg_l: float | None = Field(None, ge=0, le=20)  # 0 turns it off
    alpha_drop_percent: float = Field(20.0, ge=5, le=100)  # below the usual for the time of day; 100 turns it off
    disagree_mg_l: float = Field(0.25, ge=0.1, le=20)

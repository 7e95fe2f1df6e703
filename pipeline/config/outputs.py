"""InfluxDB and the webhook."""

from typing import Literal

from sensors.section import Section


class InfluxConfig(Section):
    """``[influxdb]``."""

    url: str
    bucket: str = "alphawatch"
    org: str | None = None
    api: Literal["v1", "v2"] = "v2"


class WebhookConfig(Section):
    """``[webhook]``."""

"""The live page and the HTTP routes."""

from sensors.section import Section


class WebConfig(Section):
    """``[web]``."""

    listen: str = "127.0.0.1:8080"

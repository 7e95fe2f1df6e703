"""The live page and the HTTP routes."""

import re

from pydantic import Field, field_validator

from sensors.secrets import Secret
from sensors.section import Section


def split_address(listen: str) -> tuple[str, int]:
    """``host:port`` or ``[ipv6]:port``. Port 0 takes any free one."""
    host, _, port = listen.rpartition(":")
    is_host = re.fullmatch(r"\[[0-9A-Fa-f:.]+\]|[\w-]{1,63}(\.[\w-]{1,63})*", host, re.ASCII)
    if not is_host or not re.fullmatch(r"[0-9]{1,5}", port) or int(port) > 65535:
        raise ValueError("give an address and a port, such as 127.0.0.1:8080, or 0.0.0.0:8080 for the whole network")
    return host.strip("[]"), int(port)


class WebConfig(Section):
    """``[web]``."""

    listen: str = "127.0.0.1:8080"
    token: Secret | None = None
    stale_after_s: float = Field(300.0, gt=0)  # beyond the time that a step takes to close

    @field_validator("listen")
    @classmethod
    def _is_an_address(cls, listen: str) -> str:
        split_address(listen)
        return listen

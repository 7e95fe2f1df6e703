"""InfluxDB and the webhook."""

import re
from contextlib import suppress
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo, field_validator, model_validator

from sensors.secrets import Secret
from sensors.section import ConfigPath, Section


def checked_url(url: str) -> str:
    """Raises ValueError, without quoting the URL: it may hold a secret."""
    with suppress(ValueError):
        parts = urlsplit(url)
        is_plain = re.fullmatch(r"[!-~]+", url) and not parts.fragment and "@" not in parts.netloc
        has_server = (parts.hostname or "").encode("idna") and parts.port != 0  # both raise if malformed
        if is_plain and has_server and parts.scheme in ("http", "https"):
            return url
    if "@" in url:
        raise ValueError("a login does not belong in the URL; give it as user and password")
    raise ValueError("give a whole URL with no spaces, such as http://127.0.0.1:8086 or https://server.plant.local")


class HttpConfig(Section):
    """How to get into a server."""

    token: Secret | None = None
    user: str | None = Field(None, min_length=1)
    password: Secret | None = None
    ca_file: ConfigPath | None = None  # the system's authorities by default
    timeout_s: float = Field(10.0, ge=0.1, le=600)

    @model_validator(mode="after")
    def _has_one_login(self) -> Self:
        if (self.user is None) != (self.password is None):
            raise ValueError("user and password go together; give both")
        if self.token and self.user:
            raise ValueError("give a token, or a user and password, but not both")
        return self


class InfluxConfig(HttpConfig):
    """``[influxdb]``."""

    url: Annotated[str, AfterValidator(checked_url)]
    bucket: str = Field("alphawatch", min_length=1, max_length=255)  # in InfluxDB 1 and 3, the database
    org: str | None = None
    api: Literal["v1", "v2"] = "v2"

    @field_validator("url")
    @classmethod
    def _is_only_the_server(cls, url: str) -> str:
        if "?" in url or url.rstrip("/").endswith(("/write", "/api/v2")):
            raise ValueError(
                "give only the server, such as http://127.0.0.1:8086; bucket and login have their own keys"
            )
        return url.rstrip("/")


def _url_or_secret(given: Any, info: ValidationInfo) -> str | Secret:
    return checked_url(given) if isinstance(given, str) else Secret.model_validate(given, context=info.context)


class WebhookConfig(HttpConfig):
    """``[webhook]``. A chat service's URL is its password, so it can be given as a secret, and is never shown."""

    url: Annotated[str | Secret, PlainValidator(_url_or_secret)] = Field(repr=False)

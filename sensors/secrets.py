"""Passwords and tokens. The configuration holds only where to find one, so no repr or error can show it."""

import os
from typing import Any, Self

from pydantic import model_validator

from sensors.errors import InputError
from sensors.section import ConfigPath, Section

_HOW = 'write { env = "VARIABLE" } or { file = "path" }'


class Secret(Section):
    """``password = { env = "MQTT_PASSWORD" }`` or ``password = { file = "secrets/mqtt" }``."""

    env: str | None = None
    file: ConfigPath | None = None

    @model_validator(mode="before")
    @classmethod
    def _is_not_the_secret_itself(cls, given: Any) -> Any:
        if not isinstance(given, dict | Secret):
            raise ValueError(f"secrets stay out of the configuration file; {_HOW}")
        return given

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.env is None) == (self.file is None):
            raise ValueError(_HOW)
        return self

    def reveal(self, key: str) -> str:
        """Read the secret now. ``key``, such as ``mqtt.password``, is named in the InputError if it is not there."""
        if self.file is None:
            place, text = f"the environment variable {self.env}", os.environ.get(str(self.env), "")
        else:
            place = f"the file {self.file}"
            try:
                text = self.file.read_text(encoding="utf-8-sig")
            except OSError as error:
                raise InputError(f"{key}: cannot read {place}: {error.strerror}") from None
            except UnicodeDecodeError:
                raise InputError(f"{key}: {place} is not UTF-8 text; save it as UTF-8") from None
        text = text.rstrip("\r\n")
        if not text:
            raise InputError(f"{key}: {place} is empty or not set; put the secret in it")
        # An HTTP library would refuse such a header, and quote it in its error.
        if not text.isprintable():
            raise InputError(f"{key}: {place} holds a line break or a control character; keep only the secret in it")
        return text

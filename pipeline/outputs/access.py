"""Reads the secrets and the certificate that a configured server needs."""

import ssl
from base64 import b64encode
from dataclasses import dataclass

from pipeline.config.outputs import HttpConfig
from sensors.errors import InputError
from sensors.tls import verifying_context


@dataclass(frozen=True, repr=False)
class Access:
    headers: dict[str, str]
    secrets: tuple[str, ...]  # in every form that a server could repeat
    tls: ssl.SSLContext


def read_access(config: HttpConfig, table: str, token_scheme: str) -> Access:
    """Raises InputError, naming the key of ``table`` whose secret or file is not there."""
    tls = verifying_context(config.ca_file, table)
    if config.token:
        token = config.token.reveal(f"{table}.token").strip()
        if not token.isascii():
            raise InputError(f"{table}.token: holds characters that no token has; copy it again")
        return Access({"Authorization": f"{token_scheme} {token}"}, (token,), tls)
    if config.password:
        password = config.password.reveal(f"{table}.password")
        login = b64encode(f"{config.user}:{password}".encode()).decode()
        return Access({"Authorization": f"Basic {login}"}, (password, login), tls)
    return Access({}, (), tls)

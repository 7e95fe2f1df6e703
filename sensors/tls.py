"""Which servers to trust."""

import ssl
from pathlib import Path

from sensors.errors import InputError


def verifying_context(ca_file: Path | None, table: str) -> ssl.SSLContext:
    """Trusts ``ca_file``, or the system's authorities for None. Raises InputError, naming the key of ``table``."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        raise InputError(f"{table}.ca_file: {ca_file} is not a readable PEM certificate: {error.strerror}") from None

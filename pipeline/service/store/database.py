"""One SQLite connection that the service's threads share."""

import sqlite3
import threading
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any


def compress(data: bytes | bytearray) -> bytes:
    return zlib.compress(data, 1)


class Database:
    """A statement outside ``transaction`` commits by itself. Failures are sqlite3.Error."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self._lock = threading.RLock()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with self._lock:
            self._connection.execute("BEGIN IMMEDIATE")
            try:
                yield
                self._connection.commit()
            except BaseException:
                self._connection.rollback()
                raise

    def run(self, statement: str, *values: Any) -> list[Any]:
        with self._lock:
            return self._connection.execute(statement, values).fetchall()

    def one(self, query: str, *values: Any) -> Any:
        """The first column of the first row, or None."""
        rows = self.run(query, *values)
        return rows[0][0] if rows else None

    def bodies(self, query: str, *values: Any, enough_bytes: int) -> list[tuple[int, bytes]]:
        """The first rows of a query for a number and a compressed body, until they hold ``enough_bytes``."""
        rows = []
        with self._lock, closing(self._connection.execute(query, values)) as cursor:
            for number, body in cursor:
                rows.append((number, zlib.decompress(body)))
                enough_bytes -= len(rows[-1][1])
                if enough_bytes <= 0:
                    break
        return rows

    def get(self, key: str) -> Any:
        return self.one("SELECT value FROM meta WHERE key = ?", key)

    def set(self, key: str, value: Any) -> None:
        self.run("INSERT OR REPLACE INTO meta VALUES (?, ?)", key, value)

    def close(self) -> None:
        with self._lock:
            self._connection.close()

"""Readings on disk, from the moment they are read until the broker has them."""

import sqlite3
import threading
from pathlib import Path
from typing import NamedTuple

from sensors.errors import InputError

FORMAT = 1
FILE_NAME = "spool.sqlite"
MAX_BATCH_BYTES = 16_000  # some brokers take no more than 20 kB

_SCHEMA = f"""
    BEGIN;
    CREATE TABLE records (id INTEGER PRIMARY KEY AUTOINCREMENT, topic TEXT NOT NULL, record BLOB NOT NULL);
    CREATE INDEX records_by_topic ON records (topic, id);
    PRAGMA user_version = {FORMAT};
    COMMIT;
"""


class Batch(NamedTuple):
    topic: str
    last_id: int
    payload: bytes  # one JSON object, or a list of them


class Spool:
    """A queue for each topic. For any thread, but only one process."""

    def __init__(self, folder: Path, max_mb: float) -> None:
        self._lock = threading.Lock()
        path = folder / FILE_NAME
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(path, timeout=0, check_same_thread=False)
        except (OSError, sqlite3.Error) as error:
            raise InputError(f"gateway.spool: cannot use the folder {folder}: {error}") from None
        try:
            self._prepare(max_mb)
        except sqlite3.Error as error:
            self._db.close()
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise InputError(f"gateway.spool: another gateway is using {folder}; give each its own") from None
            raise InputError(f"gateway.spool: cannot use {path}: {error}; move it away to start afresh") from None

    def append(self, records: list[tuple[str, bytes]]) -> None:
        """Store ``(topic, JSON object)`` pairs. Raises sqlite3.Error when the spool or the disk is full."""
        with self._lock, self._db:
            self._db.executemany("INSERT INTO records (topic, record) VALUES (?, ?)", records)

    def oldest(self, after_topic: str) -> Batch | None:
        """The oldest records of the next topic in the alphabet that has any."""
        with self._lock:
            query = "SELECT min(topic) FROM records WHERE topic > ?"
            if (topic := self._db.execute(query, (after_topic,)).fetchone()[0]) is None:
                return None
            query = "SELECT id, record FROM records WHERE topic = ? ORDER BY id LIMIT 500"
            rows = self._db.execute(query, (topic,)).fetchall()
        records: list[bytes] = []
        size = 0
        for _, record in rows:
            size += len(record) + 1
            if records and size > MAX_BATCH_BYTES:
                break
            records.append(record)
        payload = records[0] if len(records) == 1 else b"[%b]" % b",".join(records)
        return Batch(topic, rows[len(records) - 1][0], payload)

    def remove(self, batch: Batch) -> None:
        with self._lock, self._db:
            self._db.execute("DELETE FROM records WHERE topic = ? AND id <= ?", (batch.topic, batch.last_id))

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def _prepare(self, max_mb: float) -> None:
        self._db.execute("PRAGMA locking_mode = EXCLUSIVE")
        (version,) = self._db.execute("PRAGMA user_version").fetchone()
        if version > FORMAT:
            raise sqlite3.DatabaseError("it was written by a newer release")
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")
        self._db.executescript(_SCHEMA if version == 0 else "BEGIN IMMEDIATE; COMMIT;")
        (page_bytes,) = self._db.execute("PRAGMA page_size").fetchone()
        self._db.execute(f"PRAGMA max_page_count = {int(max_mb * 1e6 / page_bytes)}")

"""The service's folder on disk: the journal, each zone's state, and the results that wait to be delivered.

Three positions in the journal, kept in ``db`` by name, say how far things have got:
``pruned`` <= ``checkpoint`` (the saved states) <= ``processed`` (results are in the outbox, or delivered).
"""

import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pipeline.config.store import StoreConfig
from pipeline.service.store import files
from pipeline.service.store.database import Database
from pipeline.service.store.tables import Journal, Outbox, SetAside, States

# Taking messages stops this far short of a full disk, because even deleting what was delivered needs room.
RESERVE_BYTES = 32_000_000
LOW_DISK_BYTES = 200_000_000


@dataclass(frozen=True)
class Space:
    used_bytes: int
    room_bytes: int  # until the store's limit or the disk's reserve, whichever comes first
    disk_margin: float  # the disk's free space, as a multiple of what counts as low

    @property
    def fullness(self) -> float:
        return self.used_bytes / (self.used_bytes + self.room_bytes)


class Store:
    """Only the service is the ``owner``; commands use the store beside it. Raises InputError to refuse a store."""

    def __init__(self, config: StoreConfig, owner: bool = False) -> None:
        self._config = config
        self._lock = files.claim(config.path) if owner else None
        if not owner:
            files.require(config.path)
        self.db = Database(files.connect(config.path))
        self.journal = Journal(self.db)
        self.states = States(self.db)
        self.outbox = Outbox(self.db)
        self.set_aside = SetAside(self.db)
        self.is_full = False  # when ``space`` was last asked

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def client_id(self) -> str:
        """The broker's session belongs with the store, and so does the name that it goes by."""
        return f"alphawatch-{self.db.get('id')}"

    def space(self) -> Space:
        ((pages, free_pages, page_bytes),) = self.db.run(
            "SELECT * FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
        )
        used = (pages - free_pages) * page_bytes
        disk = shutil.disk_usage(self._config.path)
        disk_free = disk.free + free_pages * page_bytes
        disk_room = max(disk_free - min(RESERVE_BYTES, disk.total // 10), 0)
        room = min(max(int(self._config.max_size_mb * 1e6) - used, 0), disk_room)
        self.is_full = room == 0
        return Space(used, room, disk_free / min(LOW_DISK_BYTES, disk.total / 5))

    def back_up(self, target: Path) -> None:
        files.back_up(self._config.path, target)

    def close(self) -> None:
        self.db.close()
        if self._lock:
            self._lock.close()

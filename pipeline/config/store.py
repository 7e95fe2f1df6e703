"""Where the service keeps its journal and state."""

from pathlib import Path

from sensors.section import Section


class StoreConfig(Section):
    """``[store]``."""

    path: Path = Path("data")

"""Where the service keeps its journal and state."""

from pathlib import Path

from pydantic import Field

from sensors.section import ConfigPath, Section


class StoreConfig(Section):
    """``[store]``."""

    path: ConfigPath = Path("data")
    retention_days: float = Field(30.0, gt=0)
    max_size_mb: float = Field(4000.0, ge=1)
    checkpoint_s: float = Field(600.0, gt=0, le=86_400)

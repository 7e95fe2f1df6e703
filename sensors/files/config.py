"""Settings for files that are ambiguous on their own."""

from sensors.section import Section


class FilesConfig(Section):
    """``[files]``."""

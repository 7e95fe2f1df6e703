"""One reader for the files that people really save: as a table of series, or as readings for zones."""

from sensors.files.table import Series, Table, read_table
from sensors.files.time_columns import TIME_UNITS

__all__ = ["TIME_UNITS", "Series", "Table", "read_table"]

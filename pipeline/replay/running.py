"""Feeds a record to the monitor, and its results to every output."""

import gc
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pipeline.config import Config
from pipeline.monitor import Monitor
from pipeline.outputs.csv_files import FILE_NAMES, CsvFiles
from pipeline.outputs.report import Report
from pipeline.replay.reading import read_record, with_units_of
from pipeline.results import Results
from sensors.errors import InputError
from sensors.files.account import Account
from sensors.files.record import Record
from sensors.readings import Flag, Signal

if TYPE_CHECKING:
    from pipeline.replay.database import Database

REPORT_NAME = "report.html"
# A call to the monitor has a fixed cost for each zone, so a plant of many zones needs larger batches.
BATCH_READINGS, BATCH_READINGS_A_ZONE, MOST_BATCH_READINGS = 40_000, 10_000, 1_000_000

Progress = Callable[[str, float], None]  # is told the stage, and the share of it that is done


@dataclass
class Outcome:
    """What a replay did. Any ``failures`` mean that its results are not complete."""

    account: Account
    estimates: Counter[str] = field(default_factory=Counter)  # rows, by zone
    alerts_raised: int = 0
    points_written: int = 0  # to InfluxDB
    failures: list[str] = field(default_factory=list)


def replay(
    files: Sequence[str | Path],
    config: Config,
    out: str | Path,
    *,
    to_influxdb: bool = False,
    progress: Progress = lambda stage, share: None,
) -> Outcome:
    """Write the CSV results and the report into the folder ``out``.

    Raises InputError for bad input before anything is written, OutputError if InfluxDB is asked for and takes no
    writes, and OSError if the results cannot be saved.
    """
    paths, folder = [Path(file) for file in files], Path(out)
    _check_folder(folder, paths)
    with ExitStack() as stack:
        # Or the collector, woken by every few thousand rows, goes through all that the libraries hold each time.
        gc.freeze()
        stack.callback(gc.unfreeze)
        database = _open_database(config, stack) if to_influxdb else None
        record = stack.enter_context(closing(read_record(paths, config, lambda share: progress("Reading", share))))
        config = with_units_of(record, config)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / REPORT_NAME).unlink(missing_ok=True)  # or an interrupted replay leaves the last one's beside its rows
        outcome, report = Outcome(record.account), Report(config)
        csv_files = stack.enter_context(closing(CsvFiles(folder)))
        for span in _results(record, config, progress):
            csv_files.add(*span)
            for results in span:
                _tally(results, outcome)
                report.add(results)
                if database:
                    database.add(results)
    if database:
        outcome.points_written = database.written
        outcome.failures += database.problems()
    outcome.account.warnings[:0] = outcome.failures
    report.write(folder / REPORT_NAME, outcome.account)
    return outcome


def _check_folder(folder: Path, paths: list[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: a file, not a folder; give --out a folder for the results")
    outputs = {(folder / name).resolve() for name in (*FILE_NAMES, REPORT_NAME)}
    for path in paths:
        if path.resolve() in outputs:
            raise InputError(f"{path}: the results would overwrite this file; give --out another folder")


def _open_database(config: Config, stack: ExitStack) -> "Database":
    from pipeline.replay.database import Database  # its client takes long to import

    database = stack.enter_context(closing(Database(config)))
    database.check()
    return database


def _results(record: Record, config: Config, progress: Progress) -> Iterator[list[Results]]:
    """Those of one span of time after another."""
    monitor = Monitor(config)
    size = min(max(BATCH_READINGS, BATCH_READINGS_A_ZONE * len(config.zones)), MOST_BATCH_READINGS)
    failed: set[str] = set()
    done, total = 0, len(record)
    for batch in record.batches(size, config.plant.step_s):
        done += sum(map(len, batch.values()))
        span = [monitor.advance({zone: readings for zone, readings in batch.items() if zone not in failed})]
        failed.update(span[0].errors)
        # A batch holds whole steps. Closing them now keeps a quiet zone's rows in time order with the others'.
        span.append(monitor.close(zone for zone in batch if zone not in failed))
        failed.update(span[1].errors)
        yield span
        progress("Estimating", done / total)
    last = monitor.finish()
    last.errors = {zone: error for zone, error in last.errors.items() if zone not in failed}
    yield [last]


def _tally(results: Results, outcome: Outcome) -> None:
    outcome.estimates.update({zone: len(rows) for zone, rows in results.estimates.items()})
    outcome.alerts_raised += sum(alert.state == "raised" for alert in results.alerts)
    for zone, readings in results.readings.items():
        flagged = readings["flag"] != Flag.GOOD.value
        kinds, counts = np.unique(
            readings["signal"][flagged] * np.int64(256) + readings["flag"][flagged], return_counts=True
        )
        for kind, count in zip(kinds.tolist(), counts.tolist(), strict=True):
            outcome.account.flagged[zone, Signal(kind // 256).label, Flag(kind % 256).label] += count
    for zone, error in results.errors.items():
        outcome.failures.append(f"Zone {zone} failed, and its results stop there: {type(error).__name__}: {error}")

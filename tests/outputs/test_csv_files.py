import csv
from contextlib import closing

import numpy as np

from pipeline.estimation.rows import ESTIMATE, ESTIMATE_COLUMNS
from pipeline.health.rows import Alert
from pipeline.outputs.csv_files import CsvFiles
from pipeline.results import Results


def written(folder, name, results):
    with closing(CsvFiles(folder)) as files:
        files.add(results)
    with (folder / name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_estimates_are_in_time_order_and_empty_where_unknown(tmp_path):
    rows = np.zeros(2, ESTIMATE)
    rows["time_s"], rows["alpha"], rows["our"], rows["steady"] = [30, 60], [np.nan, 0.61], [np.inf, -1.5], [0, 1]
    found = written(tmp_path, "estimates.csv", Results(estimates={"null": rows, "a": rows[1:]}))
    assert tuple(found[0]) == ESTIMATE_COLUMNS
    assert [[row[key] for key in ("time", "zone", "alpha", "our", "steady", "alpha_source")] for row in found] == [
        ["1970-01-01T00:00:30Z", "null", "", "", "false", "measured"],
        ["1970-01-01T00:01:00Z", "a", "0.61", "-1.5", "true", "measured"],
        ["1970-01-01T00:01:00Z", "null", "0.61", "-1.5", "true", "measured"],
    ]


def test_text_is_never_a_formula(tmp_path):
    messages = ["=1+1", " @SUM(A1)", 'a, "b"\nc']
    alerts = [Alert(0, "a", "do", "drift", "raised", "warning", message) for message in messages]
    found = written(tmp_path, "alerts.csv", Results(alerts=alerts))
    assert [row["message"] for row in found] == ["'=1+1", "' @SUM(A1)", 'a, "b"\nc']

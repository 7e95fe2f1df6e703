"""The batch tests of oxygen transfer, as plain functions on arrays: times in seconds, and no files or plots.

Alpha's uncertainty is in ``pipeline.analysis.uncertainty``, which takes a second longer to import.
"""

from pipeline.analysis.clean_water import clean_water_test
from pipeline.analysis.conditions import Conditions
from pipeline.analysis.effervescence import effervescence_test
from pipeline.analysis.in_process import in_process_test
from pipeline.analysis.intervals import Estimate
from pipeline.analysis.moments import Lags, kla_from_area_per_h, moments_test
from pipeline.analysis.probe_lag import probe_lag_test
from pipeline.analysis.rating import clean_water_curve, rate_run, replicate_warnings
from pipeline.analysis.record import UnusableRecord
from pipeline.analysis.twins import compare_twins
from pipeline.analysis.uptake import mean_uptake, uptake_test

__all__ = [
    "Conditions",
    "Estimate",
    "Lags",
    "UnusableRecord",
    "clean_water_curve",
    "clean_water_test",
    "compare_twins",
    "effervescence_test",
    "in_process_test",
    "kla_from_area_per_h",
    "mean_uptake",
    "moments_test",
    "probe_lag_test",
    "rate_run",
    "replicate_warnings",
    "uptake_test",
]

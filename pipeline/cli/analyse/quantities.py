"""Results as JSON and as tables: what each quantity is called, and its unit."""

import math
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

from pipeline.analysis import Estimate
from pipeline.outputs.html import Table

_LEVEL = "level"  # stands for the unit of the DO column

# A field that is not here is in the JSON only.
_QUANTITIES = {
    "k_per_h": ("K", "1/h"),
    "kla_per_h": ("kLa", "1/h"),
    "kla20_per_h": ("kLa at 20 °C", "1/h"),
    "kla20_tds_per_h": ("kLa at 20 °C and 1000 mg/L TDS", "1/h"),
    "c_inf_mg_l": ("C∞", _LEVEL),
    "c_inf20_mg_l": ("C∞ at 20 °C and 101.325 kPa", "mg/L"),
    "c_r_mg_l": ("Steady DO, CR", _LEVEL),
    "c0_mg_l": ("Initial DO, C0", _LEVEL),
    "saturation_mg_l": ("Saturation, C*", "mg/L"),
    "airflow_nm3_h": ("Airflow", "Nm³/h"),
    "sotr_kg_h": ("SOTR", "kg/h"),
    "sote_percent": ("SOTE", "%"),
    "power_kw": ("Power", "kW"),
    "sae_kg_kwh": ("SAE", "kg/kWh"),
    "alpha": ("Alpha", ""),
    "probe_tau_s": ("Probe lag allowed for", "s"),
    "lag_bias_percent": ("Bias in kLa if lag is ignored", "%"),
    "tau_s": ("Time constant, first order", "s"),
    "electrode_tau_s": ("Two lags: slower (electrode)", "s"),
    "film_tau_s": ("Two lags: faster (film)", "s"),
    "t90_s": ("t90", "s"),
    "area_s": ("Area above the response", "s"),
    "lags_s": ("Lags taken off the area", "s"),
    "tail_percent": ("Share of the area extrapolated", "%"),
    "start_s": ("Response starts at", "s"),
    "dead_time_s": ("Dead time", "s"),
    "initial": ("Level before", _LEVEL),
    "final": ("Level after", _LEVEL),
    "our_mg_l_h": ("OUR", "mg/L/h"),
    "our20_mg_l_h": ("OUR at 20 °C", "mg/L/h"),
    "sour_mg_g_h": ("SOUR", "mg/g/h"),
    "sour20_mg_g_h": ("SOUR at 20 °C", "mg/g/h"),
    "slope_mg_l_h": ("Slope in the sample", "mg/L/h"),
    "curvature_percent": ("Halves differ in slope by", "%"),
    "from_s": ("Straight from", "s"),
    "to_s": ("Straight until", "s"),
    "count": ("Replicates", ""),
    "loss_percent": ("Effervescence loss", "%"),
    "loss_mg_l": ("DO lost", _LEVEL),
    "before_mg_l": ("DO before the release", _LEVEL),
    "after_mg_l": ("DO after it", _LEVEL),
    "release_s": ("Pressure released at", "s"),
    "minutes": ("Time allowed", "min"),
    "periods": ("Hours compared", ""),
    "first_alpha": ("Mean alpha of the first", ""),
    "second_alpha": ("Mean alpha of the second", ""),
    "difference_percent": ("First less second", "%"),
    "twin_sd_percent": ("Error of one column, 1 SD", "%"),
}


def as_json(value: Any) -> Any:
    """An estimate becomes its number, and its interval a second key that ends in ``_ci95``. Arrays are left out."""
    if is_dataclass(value):
        value = {item.name: getattr(value, item.name) for item in fields(value) if item.repr}
    if isinstance(value, Mapping):
        flat: dict[str, Any] = {}
        for key, item in value.items():
            is_estimate = isinstance(item, Estimate)
            flat |= {key: item.value, f"{key}_ci95": item[1:]} if is_estimate else {key: item}
        return {key: as_json(item) for key, item in flat.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.8g}") if math.isfinite(value) else None
    return value


def number(value: float, like: float | None = None, digits: int = 4) -> str:
    """To ``digits`` figures, or to as many decimals as ``like`` would have; never with an exponent."""
    size = abs(value if like is None else like)
    decimals = digits - 1 - math.floor(math.log10(size)) if 0 < size < math.inf else 0
    return f"{value:z.{min(max(decimals, 0), 6)}f}"


def interval(estimate: Estimate) -> str:
    like = max(abs(value) for value in estimate[:2])
    return f"{number(estimate.low, like)} to {number(estimate.high, like)}"


def result_table(result: Any, title: str = "", level_unit: str = "mg/L") -> Table:
    """A row for each quantity of a result that is known."""
    rows = []
    for key, value in vars(result).items():
        if key in _QUANTITIES and value is not None:
            label, unit = _QUANTITIES[key]
            cells = (_cell(value, unit), interval(value) if isinstance(value, Estimate) else "")
            rows.append((label, *cells, level_unit if unit == _LEVEL else unit))
    if hasattr(result, "valid"):
        verdict = "passes the validity checks" if result.valid else "FAILS the validity checks"
        title = f"{title or 'The test'} {verdict}"
    if any(row[2] for row in rows):
        return Table(("Quantity", "Value", "95 % interval", "Unit"), rows, title)
    return Table(("Quantity", "Value", "Unit"), [(label, value, unit) for label, value, _, unit in rows], title)


def _cell(value: Estimate | float, unit: str) -> str:
    if isinstance(value, Estimate):
        return number(value.value)
    if isinstance(value, int):
        return str(value)
    if unit == _LEVEL:
        return number(value, like=max(abs(value), 1))
    return f"{value:z.1f}" if unit in ("%", "s", "min") else number(value)

"""The sheets of alpha's uncertainty at an operating point, and of a comparison of twin columns."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from pipeline import analysis
from pipeline.analysis.uncertainty import DRAWS, PAPER_ZONE, OperatingPoint, UncertaintyResult, alpha_uncertainty
from pipeline.cli.analyse.options import FileFormat, option_name
from pipeline.cli.analyse.quantities import as_json, number, result_table
from pipeline.cli.analyse.runs import one_each
from pipeline.cli.analyse.sheet import Sheet
from pipeline.config import load_config
from pipeline.config.problems import unknown_name
from pipeline.config.zone import ZoneConfig
from pipeline.outputs.html import Block, Chart, Heading, Series, Table, Text
from pipeline.physics import pressure_at_elevation_kpa
from pipeline.physics.transfer import Convention
from sensors.errors import InputError
from sensors.files import read_table

_METHOD = (
    f"Each instrument's error is drawn {DRAWS:,} times from its specification and passed through the off-gas equation "
    "for alpha (ESPR 2022, doi:10.1007/s11356-022-21915-2). A total Sobol' index is the share of alpha's variance in "
    "which an input takes part. The convention asce is that paper's equation 2, and ex-situ-2022 is its appendix. "
    "This is the error of calibration alone; the live alpha_uncertainty adds the filter's tracking error."
)
_TWINS = (
    "Hourly means of alpha are compared over the hours that both records cover. If the columns are alike and their "
    "errors independent, one column's error is the root mean square of their relative difference over √2. "
    "Errors that they share, such as one clean-water curve, do not show."
)
_USUAL_TWIN_PERCENT = 4.0  # 1 SD of the difference between the twins of ESPR 2022
# What each source is called, and what reduces it.
_SOURCES = {
    "o2": ("O2 analyser", "a more accurate O2 analyser, or regular checks against reference air"),
    "co2": ("CO2 analyser", "a more accurate CO2 analyser"),
    "respiratory_quotient": ("No CO2 reading", "a CO2 analyser, or a scrubber"),
    "do": ("DO probe", "a more accurate DO probe, or more frequent calibration"),
    "temperature": ("Temperature", "a more accurate thermometer"),
    "pressure": ("Pressure", "an accurate barometer"),
    "conductivity": ("Conductivity", "a more accurate conductivity probe"),
    "airflow": ("Air meter", "a more accurate air meter"),
    "air_share": ("Shared air meter", "an air meter for this zone alone"),
    "clean_water_curve": ("Clean-water curve", "a clean-water test of this tank, over the airflows that it runs at"),
    "water_vapour": ("Wet gas", "a dryer in the sample line"),
}
_INPUTS = {"o2": "O2", "co2": "CO2", "do": "DO", "beta": "β set to 0.9"}


def budget_sheet(config: Path | None, zone_ids: Sequence[str], readings: Mapping[str, Any]) -> Sheet:
    """``readings`` are the fields of the operating point that the user gave."""
    zone, defaults = _zone(config, zone_ids)
    point = _point(zone, {**defaults, **readings})
    results = alpha_uncertainty(zone, point)
    own = results[zone.convention]
    sheet = Sheet("Uncertainty of alpha", f"zone {zone.id}" if config else "the column of ESPR 2022", _METHOD)
    sheet.data = {"probes": [], "zone": zone.id, "convention": zone.convention, "point": point.model_dump()}
    sheet.data |= as_json(own) | {"conventions": results}
    sheet.settings = point.model_dump() | zone.instruments.model_dump()
    sheet.blocks = [_summary(results), Text(_advice(own)), _histogram(results), _sensitivities(results)]
    for convention, result in results.items():
        sheet.blocks += [Heading(f"Sources of error, {convention}"), *_sources(result)]
    left_open = {name: value for name, value in point if name not in readings}
    if assumed := [f"{option_name(name)} {value:.5g}" for name, value in left_open.items()]:
        message = f"Typical readings were assumed: {', '.join(assumed)}. Give your own."
        (sheet.warnings if config and "o2_percent" in left_open else sheet.notes).append(message)
    if not 0.1 < own.alpha < 1.2:
        sheet.warnings.append(f"An alpha of {own.alpha:.2f} is not usual. Check that the readings are this zone's.")
    return sheet


def twins_sheet(paths: Sequence[Path], zone_ids: Sequence[str], columns: Sequence[str], form: FileFormat) -> Sheet:
    """Two records, which differ in their file, their zone or their column."""
    if len(paths) > 2:
        raise InputError("give one or two files to compare")
    twins = list(
        zip(
            [paths[0], paths[-1]],
            one_each(zone_ids, 2, "--zone", "twin"),
            one_each(columns, 2, "--alpha-column", "twin"),
            strict=True,
        )
    )
    if twins[0] == twins[1]:
        raise InputError("give two records to compare: two files, or one file with --zone or --alpha-column twice")
    names, arrays, warnings = [], [], []
    for path, zone_id, column in twins:
        table = read_table(path, **asdict(form))
        if zone_id is None and len(table.zones) > 1:
            raise InputError(f"{path}: give --zone for each twin, from {', '.join(table.zones[:20])}")
        series = table.series(column or "alpha", zone_id)
        names.append(" ".join(filter(None, (path.name, zone_id, column))))
        # An alpha that was held or assumed says nothing of the column's instruments.
        unmeasured_s = [table.times_of(source, "alpha_source", zone_id) for source in ("held", "assumed")]
        measured = ~np.isin(series.time_s, np.concatenate(unmeasured_s))
        if not measured.any():
            raise InputError(f"{names[-1]}: its alpha is only held or assumed; a comparison needs off-gas readings")
        if not measured.all():
            warnings.append(f"{names[-1]}: {np.sum(~measured):,} rows of held or assumed alpha were left out.")
        arrays += [series.time_s[measured], series.values[measured]]
        warnings += table.warnings
    result = analysis.compare_twins(*arrays)
    if result.difference_percent.low > _USUAL_TWIN_PERCENT or result.difference_percent.high < -_USUAL_TWIN_PERCENT:
        warnings.append(
            f"The first reads {result.difference_percent.value:+.1f} % against the second, which is more than usual. "
            "Check both O2 analysers against reference air, and both DO probes in one bucket."
        )
    hours = (result.time_s - result.time_s[0]) / 3600
    lines = [Series(name, hours, means) for name, means in zip(names, result.means, strict=True)]
    difference = Series("First less second", hours, result.differences_percent, "dots")
    blocks: list[Block] = [
        result_table(result),
        Chart("Hourly mean alpha", "Time, h", "Alpha", lines),
        Chart("Difference", "Time, h", "% of their mean", [difference]),
    ]
    data = {"probes": [], "records": names} | as_json(result)
    return Sheet("Twin columns", " and ".join(names), _TWINS, blocks, data, list(dict.fromkeys(warnings)))


def _zone(config: Path | None, zone_ids: Sequence[str]) -> tuple[ZoneConfig, dict[str, float]]:
    """The zone, and the readings that its configuration implies."""
    if config is None:
        if zone_ids:
            raise InputError("--zone needs --config")
        return PAPER_ZONE, {}
    loaded = load_config(config)
    zones = loaded.zones_by_id
    if len(zone_ids or zones) != 1:
        raise InputError(f"{config}: give --zone once, with one of {', '.join(list(zones)[:20])}")
    zone_id = next(iter(zone_ids or zones))
    if zone_id not in zones:
        raise InputError(f"--zone {zone_id}: {unknown_name('zone', zone_id, zones)}")
    return zones[zone_id], {"pressure_kpa": pressure_at_elevation_kpa(loaded.plant.elevation_m)}


def _point(zone: ZoneConfig, readings: Mapping[str, Any]) -> OperatingPoint:
    try:
        return OperatingPoint(**readings).within(zone)
    except ValidationError as error:
        problems = (
            f"{option_name(str(item['loc'][0]))}: {item['msg'].removeprefix('Input ')}" for item in error.errors()
        )
        raise InputError("\n".join(problems)) from None


def _summary(results: Mapping[Convention, UncertaintyResult]) -> Table:
    rows = [
        (
            convention,
            f"{result.alpha:.3f}",
            f"{result.alpha_uncertainty:.3f}",
            f"{result.uncertainty_percent:.1f}",
            "{:.3f} to {:.3f}".format(*result.alpha_ci95),
        )
        for convention, result in results.items()
    ]
    return Table(("Convention", "Alpha", "1 SD", "1 SD, %", "95 % interval"), rows)


def _advice(result: UncertaintyResult) -> str:
    if result.upgrade is None:
        return "The instruments are specified as exact, so there is nothing to upgrade."
    return (
        f"Most worth having: {_SOURCES[result.upgrade][1]}. Halving that error would take alpha's uncertainty from "
        f"{result.uncertainty_percent:.1f} % to {result.sources[result.upgrade].halved_percent:.1f} %."
    )


def _histogram(results: Mapping[Convention, UncertaintyResult]) -> Chart:
    series = []
    for convention, result in results.items():
        density, edges = np.histogram(result.draws, 60, density=True)
        series.append(Series(convention, (edges[1:] + edges[:-1]) / 2, density))
    return Chart("Monte Carlo draws", "Alpha", "Probability density", series)


def _sensitivities(results: Mapping[Convention, UncertaintyResult]) -> Table:
    changes = [result.sensitivity_percent for result in results.values()]
    rows = [(_INPUTS.get(name, name.title()), *(f"{each[name]:+z.1f}" for each in changes)) for name in changes[0]]
    return Table(("Input", *results), rows, "Change of alpha in %, with one input lowered by 5 %")


def _sources(result: UncertaintyResult) -> list[Block]:
    names = [_SOURCES[name][0] for name in result.sources]
    sources = result.sources.values()
    rows = [
        (name, f"{s.sd_percent:.2f}", f"{s.sobol_first:.3f}", f"{s.sobol_total:.3f}", number(s.halved_percent, 1, 3))
        for name, s in zip(names, sources, strict=True)
    ]
    header = ("Source", "Alone, %", "Sobol' first", "Sobol' total", "All, if halved, %")
    bars = Series("Total index", names, [source.sobol_total for source in sources], "bars")
    return [Table(header, rows), Chart("Sobol' indices", "", "Share of alpha's variance", [bars])]

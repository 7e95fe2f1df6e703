"""``alphawatch analyse``: the oxygen-transfer tests that the live numbers rest on."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from pipeline.cli.analyse.options import FileFormat, Output, Selection, grouped, option_name


def _number(text: str) -> Any:
    return Option(metavar="NUMBER", help=text)


Number = float | None
Numbers = list[float] | None

Temperatures = Annotated[Numbers, Option(metavar="°C", help="Of the water; once, or once for each file.")]
ProbeTaus = Annotated[Numbers, Option(metavar="S", help="The probe's time constant; once, or once for each column.")]
Volume = Annotated[Number, _number("Of the water.")]
Depth = Annotated[Number, _number("Of the diffusers.")]
Pressure = Annotated[float, _number("Barometric.")]
Saturation = Annotated[Number, Option(metavar="MG/L", help="C* of clean water as tested; else from the table.")]
StepAt = Annotated[str | None, Option(metavar="TIME", help="When the step was made; a time as for --from.")]


class Fit(StrEnum):
    plain = "plain"
    cut = "cut"
    lag = "lag"


def register(app: typer.Typer) -> None:
    tests = typer.Typer(help="Work out an oxygen-transfer test from its record.", no_args_is_help=True)
    for command in (clean_water, probe_lag, moments, uptake, in_process, effervescence, uncertainty):
        tests.command()(grouped(command))
    app.add_typer(tests, name="analyse")


def clean_water(
    selection: Selection,
    temperature_c: Temperatures = None,
    volume_m3: Volume = None,
    airflow_nm3_h: Annotated[Numbers, _number("Once, or once for each file.")] = None,
    probe_tau_s: ProbeTaus = None,
    fit: Annotated[Fit | None, Option(help="Which fit gives the result; by default lag, if there is one.")] = None,
    depth_m: Depth = None,
    pressure_kpa: Pressure = 101.325,
    gauge_kpa: Annotated[float, _number("Above the water of a pressurised column.")] = 0.0,
    o2_percent: Annotated[float, _number("In the gas supplied.")] = 20.946,
    tds_mg_l: Annotated[Numbers, _number("Dissolved solids; once, or once for each file.")] = None,
    power_kw: Annotated[Numbers, _number("Measured; once, or once for each file.")] = None,
    blower_kpa: Annotated[Numbers, _number("Gauge, at the outlet; once, or once for each file.")] = None,
    blower_efficiency: Annotated[float, _number("From 0 to 1.")] = 0.8,
    saturation: Saturation = None,
    deficit_range: Annotated[
        tuple[float, float] | None, Option(metavar="LOW HIGH", help="DO for log-deficit; else 20 to 70 % of C*.")
    ] = None,
    *,
    output: Output,
    form: FileFormat,
) -> None:
    """kLa, SOTR, SOTE and SAE from reaeration in clean water."""
    settings = _settings(locals())
    from pipeline.analysis import Conditions
    from pipeline.cli.analyse.clean_water import clean_water_sheet
    from pipeline.cli.analyse.runs import one_each, read_runs

    runs = read_runs(selection, form, temperature_c, pressure_kpa)
    by_file = {"airflow_nm3_h": airflow_nm3_h, "tds_mg_l": tds_mg_l, "power_kw": power_kw, "blower_kpa": blower_kpa}
    each: dict[str, list[Any]] = {
        name: one_each(values, len(runs), option_name(name)) for name, values in by_file.items()
    }
    conditions = [
        Conditions(
            temperature_c=run.temperature_c,
            pressure_kpa=pressure_kpa,
            gauge_kpa=gauge_kpa,
            depth_m=depth_m,
            o2_percent=o2_percent,
            saturation_mg_l=saturation,
            volume_m3=volume_m3,
            blower_efficiency=blower_efficiency,
            **{name: values[index] for name, values in each.items()},
        )
        for index, run in enumerate(runs)
    ]
    method: Any = fit and fit.value
    clean_water_sheet(runs, conditions, probe_tau_s, method, deficit_range).show(output, settings)


def probe_lag(selection: Selection, step_at: StepAt = None, *, output: Output, form: FileFormat) -> None:
    """A probe's time constant from a step in DO."""
    settings = _settings(locals())
    from pipeline.cli.analyse.probe_lag import probe_lag_sheet
    from pipeline.cli.analyse.runs import read_runs

    probe_lag_sheet(read_runs(selection, form), step_at).show(output, settings)


def moments(
    selection: Selection,
    probe_tau_s: ProbeTaus = None,
    film_tau_s: Annotated[float, _number("The lag of the liquid film on the probe.")] = 0.0,
    gas_residence_s: Annotated[float, _number("The gas held up in the liquid, over its flow.")] = 0.0,
    liquid_gas_ratio: Annotated[float, _number("VL/VG: the liquid's volume over that of the gas in it.")] = 0.0,
    partition: Annotated[float, _number("RT/H: oxygen in water over that in gas.")] = 0.03,
    step_at: StepAt = None,
    temperature_c: Temperatures = None,
    *,
    output: Output,
    form: FileFormat,
) -> None:
    """kLa from the area above a reaeration curve, less its lags."""
    settings = _settings(locals())
    from pipeline.analysis import Lags
    from pipeline.cli.analyse.other_tests import moments_sheet
    from pipeline.cli.analyse.runs import read_runs

    lags = Lags(0.0, film_tau_s, gas_residence_s, liquid_gas_ratio, partition)
    moments_sheet(read_runs(selection, form, temperature_c), lags, probe_tau_s, step_at).show(output, settings)


def uptake(
    selection: Selection,
    dilution: Annotated[float, _number("The factor: 2 for one part of sludge with one of water.")] = 1.0,
    critical_do: Annotated[float, Option(metavar="MG/L", help="Readings below it are cut.")] = 2.0,
    temperature_c: Temperatures = None,
    theta: Annotated[float, _number("Takes OUR to 20 °C, by θ^(20-T).")] = 1.07,
    solids_mg_l: Annotated[Number, _number("Volatile solids of the undiluted sludge, for SOUR.")] = None,
    *,
    output: Output,
    form: FileFormat,
) -> None:
    """OUR from the decline of DO in a closed sample."""
    settings = _settings(locals())
    from pipeline.cli.analyse.other_tests import uptake_sheet
    from pipeline.cli.analyse.runs import read_runs

    runs = read_runs(selection, form, temperature_c)
    sheet = uptake_sheet(runs, dilution=dilution, critical_do_mg_l=critical_do, theta=theta, solids_mg_l=solids_mg_l)
    sheet.show(output, settings)


def in_process(
    selection: Selection,
    temperature_c: Temperatures = None,
    volume_m3: Volume = None,
    flow_m3_h: Annotated[float, _number("Through the tank.")] = 0.0,
    inflow_do: Annotated[float, Option(metavar="MG/L", help="DO of that flow.")] = 0.0,
    beta: Annotated[float, _number("Saturation in the sludge over that in clean water.")] = 1.0,
    saturation: Saturation = None,
    depth_m: Depth = None,
    pressure_kpa: Pressure = 101.325,
    clean_kla20_per_h: Annotated[Number, _number("In clean water at the same airflow, for alpha.")] = None,
    probe_tau_s: ProbeTaus = None,
    lee_balance: Annotated[bool, Option("--lee-balance", help="Lee's 2·OUR: a proposal, not accepted.")] = False,
    *,
    output: Output,
    form: FileFormat,
) -> None:
    """kLa, OUR and alpha from a working tank's return to its steady DO."""
    settings = _settings(locals())
    from pipeline.analysis import Conditions
    from pipeline.cli.analyse.other_tests import in_process_sheet
    from pipeline.cli.analyse.runs import read_runs

    in_process_sheet(
        read_runs(selection, form, temperature_c, pressure_kpa),
        Conditions(pressure_kpa=pressure_kpa, depth_m=depth_m, saturation_mg_l=saturation, volume_m3=volume_m3),
        probe_tau_s,
        flow_m3_h=flow_m3_h,
        inflow_do_mg_l=inflow_do,
        beta=beta,
        clean_kla20_per_h=clean_kla20_per_h,
        lee_balance=lee_balance,
    ).show(output, settings)


def effervescence(
    selection: Selection,
    release_at: Annotated[str | None, Option(metavar="TIME", help="As for --from; else where the DO falls.")] = None,
    minutes: Annotated[float, _number("How long after the release the loss is taken.")] = 20.0,
    *,
    output: Output,
    form: FileFormat,
) -> None:
    """The DO lost after pressure is released."""
    settings = _settings(locals())
    from pipeline.cli.analyse.other_tests import effervescence_sheet
    from pipeline.cli.analyse.runs import read_runs

    effervescence_sheet(read_runs(selection, form), release_at, minutes).show(output, settings)


def uncertainty(
    files: Annotated[list[Path] | None, Argument(metavar="FILE", help="Twin columns' alpha, to compare.")] = None,
    config: Annotated[Path | None, Option(metavar="FILE", help="Else the column of ESPR 2022.")] = None,
    zone: Annotated[list[str] | None, Option(metavar="ID", help="Twice for twins in one file.")] = None,
    o2_percent: Annotated[Number, _number("In the off-gas.")] = None,
    co2_percent: Annotated[Number, _number("In the off-gas.")] = None,
    no_co2: Annotated[bool, Option("--no-co2", help="The zone has no CO2 reading.")] = False,
    do_mg_l: Annotated[Number, _number("In the zone.")] = None,
    temperature_c: Annotated[Number, _number("Of the water.")] = None,
    pressure_kpa: Annotated[Number, _number("Barometric.")] = None,
    no_barometer: Annotated[bool, Option("--no-barometer", help="The zone has no pressure reading.")] = False,
    conductivity_us_cm: Annotated[Number, _number("Else the zone's.")] = None,
    airflow_nm3_h: Annotated[Number, _number("Else the middle of the clean-water curve.")] = None,
    alpha_column: Annotated[list[str] | None, Option(metavar="NAME", help="Of the twins; else alpha.")] = None,
    *,
    output: Output,
    form: FileFormat,
) -> None:
    """Alpha's uncertainty and which instrument to upgrade; or compare twin columns."""
    given = dict(locals())
    from pipeline.analysis.uncertainty import OperatingPoint
    from pipeline.cli.analyse.uncertainty import budget_sheet, twins_sheet

    if files:
        twins_sheet(files, zone or [], alpha_column or [], form).show(output, {})
        return
    readings = {name: given[name] for name in OperatingPoint.model_fields if given.get(name) is not None}
    readings |= {"has_barometer": not no_barometer} | ({"co2_percent": None} if no_co2 else {})
    budget_sheet(config, zone or [], readings).show(output, {})


def _settings(arguments: dict[str, Any]) -> dict[str, Any]:
    """A command's options by name, so that a report says what its numbers rest on."""
    selection = arguments["selection"]
    own = {name: value for name, value in arguments.items() if name not in ("selection", "output", "form")}
    own |= {"from": selection.start, "to": selection.end, "time_unit": arguments["form"].time_unit}
    return {option_name(name): value for name, value in own.items()}

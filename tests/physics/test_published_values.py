"""Values from ESPR 2022 (doi:10.1007/s11356-022-21915-2) and Barber 2014, to one unit in their last digit."""

import numpy as np
import pytest
from pytest import approx

from pipeline import physics


def alpha(convention, o2=0.179, co2=0.022, temperature=18.4, pressure=101.3, do=2.1, beta=None):
    """At the paper's mean point, for 1000 m³ of tank."""
    otr_kg_h = physics.transfer_rate_kg_h(physics.transfer_efficiency(o2, co2), 1500)
    beta = beta or physics.salinity_factor(1380)
    c_inf20 = physics.mid_depth_saturation_mg_l(5.65)
    return physics.alpha_factor(otr_kg_h, 12 + 82 * 1.5, do, temperature, pressure, beta, c_inf20, convention)


def test_mole_ratio_of_air():
    assert physics.mole_ratio(physics.AIR_O2_FRAC, physics.AIR_CO2_FRAC) == approx(0.26509, abs=1e-5)


def test_saturation_table_on_an_array():
    assert physics.surface_saturation_mg_l(np.array([10, 20, 30])) == approx([11.290, 9.095, 7.555], abs=1e-3)


def test_mean_point():
    assert physics.transfer_efficiency(0.179, 0.022) == approx(0.1549, abs=1e-4)
    assert alpha("asce") == approx(0.635, abs=1e-3)
    assert alpha("ex-situ-2022") == approx(0.643, abs=1e-3)


@pytest.mark.parametrize(
    ("convention", "percents"),
    [("ex-situ-2022", [33.0, 1.8, 1.1, -1.1, 0.8, -9.2]), ("asce", [33.0, -0.1, 6.5, -1.1, 0.8, 12.5])],
)
def test_sensitivities(convention, percents):
    lowered = {"o2": 0.179, "temperature": 18.4, "pressure": 101.3, "do": 2.1, "co2": 0.022}
    changes = [{name: 0.95 * value} for name, value in lowered.items()] + [{"beta": 0.9}]
    found = [100 * (alpha(convention, **change) / alpha(convention) - 1) for change in changes]
    assert found == approx(percents, abs=0.1)


@pytest.mark.parametrize(("temperature", "percent"), [(12, 16), (26, -13)])
def test_the_conventions_part_away_from_20_degrees(temperature, percent):
    ratio = alpha("ex-situ-2022", temperature=temperature) / alpha("asce", temperature=temperature)
    assert 100 * (ratio - 1) == approx(percent, abs=1)


def test_an_unknown_convention_is_refused():
    with pytest.raises(ValueError, match="unknown convention"):
        alpha("ASCE")


def test_oxygen_supplied_scales_with_the_inlet():
    assert physics.oxygen_supplied_kg_h(1000) == approx(299.3)
    assert physics.oxygen_supplied_kg_h(1000, 1.0) == approx(1429, abs=1)  # the density of oxygen at 0 °C


def test_blower_power():
    # By hand: 1.293 kg/s · 8.314 · 293.15 / (29.7 · 0.283 · 0.8) · (1.5^0.283 - 1) = 468.66 · 0.12159
    assert physics.blower_power_kw(3600, 100, 150) == approx(56.98, abs=0.01)


def test_vapour_pressure_and_elevation_against_their_tables():
    assert physics.vapour_pressure_kpa(np.array([10, 20, 30])) == approx([1.228, 2.339, 4.247], abs=2e-3)
    assert physics.pressure_at_elevation_kpa(np.array([0, 1000, 2000])) == approx([101.325, 89.875, 79.495], abs=2e-3)


@pytest.mark.parametrize("quotient", [0.0, 0.7, 1.0, 1.2])
def test_gas_balance_against_a_count_of_moles(quotient):
    o2, co2 = 20.946 * (1 - 0.2), 0.0407 + quotient * 20.946 * 0.2
    inert = 100 - 20.946 - 0.0407
    total = o2 + co2 + inert
    assert physics.transfer_efficiency(o2 / total, co2 / total) == approx(0.2)
    assert physics.transfer_efficiency(o2 / (o2 + inert), 0.0) == approx(0.2)  # scrubbed
    assert physics.respired_co2_frac(o2 / total, quotient) == approx(co2 / total)


def test_wet_gas_is_dried():
    assert physics.dry_fraction(0.18 * (1 - 2.339 / 101.325), 20, 101.325) == approx(0.18, abs=1e-5)


def test_the_clean_water_line_falls_to_zero_with_the_air_off():
    line = physics.CleanWaterLine.through([500, 1500, 2500], [53, 135, 217])
    airflows = np.array([0, 250, 500, 3000])
    assert line.sotr_kg_h(airflows) == approx([0, 26.5, 53, 258])
    assert line.airflow_nm3_h(line.sotr_kg_h(airflows)) == approx(airflows)

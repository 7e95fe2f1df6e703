"""What air costs."""

from pipeline.physics.constants import Values

AIR_KG_NM3 = 1.293
WATER_KPA_PER_M = 9.79


def blower_power_kw(
    airflow_nm3_h: Values,
    inlet_kpa: Values,
    outlet_kpa: Values,
    inlet_temperature_c: Values = 20.0,
    efficiency: Values = 0.8,
) -> Values:
    """Adiabatic compression of air between two absolute pressures (Barber 2014)."""
    exponent = 0.283
    mass_kg_s = AIR_KG_NM3 * airflow_nm3_h / 3600
    work_kj_kg = 8.314 * (inlet_temperature_c + 273.15) / (29.7 * exponent) * ((outlet_kpa / inlet_kpa) ** exponent - 1)
    return mass_kg_s * work_kj_kg / efficiency

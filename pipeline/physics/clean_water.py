"""SOTR in clean water against airflow."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pipeline.physics.constants import Values


def line_sotr_kg_h(airflow_nm3_h: Values, intercept_kg_h: float, slope_kg_nm3: float, lowest_nm3_h: float) -> Values:
    """A straight line, which below the lowest tested airflow falls to zero: no air transfers no oxygen."""
    return intercept_kg_h * np.minimum(airflow_nm3_h / lowest_nm3_h, 1.0) + slope_kg_nm3 * airflow_nm3_h


@dataclass(frozen=True)
class CleanWaterLine:
    """The straight line through a clean-water test, with the range of airflow that the test covered."""

    intercept_kg_h: float
    slope_kg_nm3: float
    lowest_nm3_h: float
    highest_nm3_h: float

    @classmethod
    def through(cls, airflow_nm3_h: Values, sotr_kg_h: Values) -> Self:
        """Least squares; a test at one airflow gives a line through the origin."""
        lowest, highest = float(np.min(airflow_nm3_h)), float(np.max(airflow_nm3_h))
        if lowest == highest:
            return cls(0.0, float(np.mean(sotr_kg_h)) / lowest, lowest, highest)
        slope, intercept = np.polyfit(airflow_nm3_h, sotr_kg_h, 1)
        if slope <= 0 or intercept + slope * lowest <= 0:
            raise ValueError("SOTR must rise with airflow along a line; check that the two lists are in the same order")
        return cls(float(intercept), float(slope), lowest, highest)

    def sotr_kg_h(self, airflow_nm3_h: Values) -> Values:
        return line_sotr_kg_h(airflow_nm3_h, self.intercept_kg_h, self.slope_kg_nm3, self.lowest_nm3_h)

    def airflow_nm3_h(self, sotr_kg_h: Values) -> Values:
        """The airflow that gives this SOTR."""
        lowest_kg_h = self.sotr_kg_h(self.lowest_nm3_h)
        return (sotr_kg_h - self.intercept_kg_h * np.minimum(sotr_kg_h / lowest_kg_h, 1.0)) / self.slope_kg_nm3

"""A simulated plant with a known truth. Its physics are its own, so that it can catch the estimator out."""

from sensors.simulator.faults import Fault, mishaps
from sensors.simulator.plant import TRUTH, Record, SimulatedPlant
from sensors.simulator.zone import SimulatedZone

__all__ = ["TRUTH", "Fault", "Record", "SimulatedPlant", "SimulatedZone", "mishaps"]

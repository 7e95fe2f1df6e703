"""Runs the simulator and the core once, so that their compiled loops are on disk before the tests start."""

from pipeline.config import parse_config
from pipeline.monitor import Monitor
from sensors.simulator import SimulatedPlant, SimulatedZone

if __name__ == "__main__":
    plant = SimulatedPlant([SimulatedZone("a")])
    monitor = Monitor(parse_config(plant.tables()))
    monitor.advance({"a": plant.advance(plant.time_s + 7200)["a"].readings})
    monitor.finish()

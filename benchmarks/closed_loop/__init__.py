"""The advice in closed loop around IWA Benchmark Simulation Model 1, against three other ways to set DO."""

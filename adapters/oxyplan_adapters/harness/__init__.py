"""Runs the service on a plant whose time is stepped: in backtests, demos, tests and benchmarks."""

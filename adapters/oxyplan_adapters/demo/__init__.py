"""The service run against the simulated plant, on a clock of its own."""

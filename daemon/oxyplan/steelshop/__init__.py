"""Timing of the steel shop's heats, and the oxygen demand that follows."""

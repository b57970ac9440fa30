"""Trim: model predictive control, inside a plan's envelope."""

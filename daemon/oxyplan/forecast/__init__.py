"""Demand forecasts and the record of their errors."""

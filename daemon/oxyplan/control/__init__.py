"""The rules between a plan and the plant: trim, life cycle, overrides and the guard."""

"""The two-stage robust plan for one horizon."""

"""A simulated plant. It shares no model code with the planner."""

"""The steel shop: heat plans, expected blows, and retiming and holding heats."""

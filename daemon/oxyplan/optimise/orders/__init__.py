"""Orders to ASUs that are run by hand: which to give, and why."""

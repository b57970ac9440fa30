"""A plan in the dispatcher's words."""

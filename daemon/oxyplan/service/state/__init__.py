"""All that the service stores and restores. Start at `state.py`."""

"""The plant as the core sees it: its units, signals, shifts and frozen cases."""

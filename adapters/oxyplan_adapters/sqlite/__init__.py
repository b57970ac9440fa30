"""The state file and the sample journal."""

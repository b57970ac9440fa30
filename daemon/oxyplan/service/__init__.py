"""The running service, written against the ports."""

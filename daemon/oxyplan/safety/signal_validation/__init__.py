"""Which readings to trust, of those that the control system calls good."""

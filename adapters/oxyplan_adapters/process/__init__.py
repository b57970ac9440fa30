"""What oxyplan needs as a process: workers, its lock, logs and systemd."""

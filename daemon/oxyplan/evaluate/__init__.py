"""What oxyplan is measured against, and the one score that all are given."""

"""InfluxDB: writing the journal out, and reading history in."""

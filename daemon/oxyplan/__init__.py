"""The core of oxyplan: no network, database, file or wall-clock access."""

__version__ = "0.3.0"

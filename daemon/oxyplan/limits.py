"""Sizes beyond which input is refused. All are far above real use."""

MAX_PERIODS = 2_000
MAX_UNITS = 100
MAX_SCENARIOS = 50
MAX_TASKS = 5_000
MAX_NAME_LENGTH = 100
MAX_NESTING = 20
MAX_DOCUMENT_BYTES = 10 * 2**20
MAX_HISTORY_BYTES = 4 * 2**30

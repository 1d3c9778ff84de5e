"""Bounds on what is read, far above real use, so that a wrong file is refused at once."""

MAX_FILE_BYTES = 1_000_000_000
"""A year of German aFRR bids is about 100 MB as text."""
MAX_UNPACKED_BYTES = 2_000_000_000
"""Of one archive or workbook, nested ones included. A month of German aFRR bids unpacks to 100 MB."""
MAX_FILES = 50_000
"""Under one scenario key, or in one archive. OMIE publishes a file a day."""
MAX_ARCHIVE_DEPTH = 3
MAX_COLUMNS = 2_000
MAX_CELLS = 200_000_000
MAX_TABLE_ROWS = 20_000_000
"""Of a merged table: 38 years of minutes."""
MAX_HISTORY_DAYS = 731
"""Data further before a run's start is left out; no forecast looks back so far."""
FIRST_YEAR = 1970
LAST_YEAR = 2200

"""The largest inputs that are read. Each lies far above real use; docs/reading.md lists them."""

FILE_BYTES = 1 << 30
FILES = 20_000
ROWS = 20_000_000
COLUMNS = 10_000
CELLS = 200_000_000
WORKBOOK_BYTES = 300 << 20
WORKBOOK_CELLS = 10_000_000
ARRAY_CELLS = 50_000_000
READER_MEMORY = 3 << 30
READER_SECONDS = 60
MAGNITUDE = 1e45
YAML_BYTES = 256 << 10
YAML_DEPTH = 20
YAML_VALUES = 50_000
FACTORS = 100
LEVELS = 1_000
RESPONSES = 500
CONDITIONS = 5_000
CONDITIONS_BY_DEFAULT = 200


UNUSED_COLUMNS, UNUSED_CELLS = 50, 500_000
"""Of a file, those in which dependence is sought."""


FIELD_VALUES = 50_000_000
"""The measured points of a field, times its experiments and runs."""

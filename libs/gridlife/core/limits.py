"""These are the limits on input. Each lies well above real use; docs/your-data.md states them."""

MIB = 1 << 20

MAX_LINE_BYTES = MIB
#: This counts consecutive lines. A spreadsheet may save up to a million.
MAX_EMPTY_LINES = 2_000_000
MAX_COLUMNS = 5_000
#: A workbook or a JSON file is read whole. Delimited text and Parquet are streamed, and have no size limit.
MAX_WHOLE_FILE_BYTES = 1024 * MIB
MAX_WORKBOOK_CELLS = 50_000_000
#: Past its first 256 MiB, a gzip file may not unpack to more than this many times its size.
MAX_UNPACK_RATIO = 200
UNPACK_ALLOWANCE_BYTES = 256 * MIB
#: The header must be among this many rows that are not empty. Text is searched further if none is found there.
HEAD_ROWS = 200
MAX_HEAD_ROWS = 2_000
MAX_ID_CHARACTERS = 200
#: These apply to a study or a catalog.
MAX_YAML_BYTES = 4 * MIB
MAX_YAML_VALUES = 1_000_000

MAX_FOSTER_TERMS = 8

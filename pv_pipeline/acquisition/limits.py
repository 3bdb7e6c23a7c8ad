"""The stated limits on input. Each is well above real use; past it a file is refused at once."""

MEGABYTE = 1_000_000

# Ten years of one-minute rows with five signals take about 300 MB.
MAX_FILE_BYTES = 1_000 * MEGABYTE
# What one gzip, zip, workbook or Parquet file may unpack to.
MAX_UNPACKED_BYTES = 1_000 * MEGABYTE
MAX_ARCHIVE_MEMBERS = 20_000
MAX_ARCHIVE_DEPTH = 3
# JSON and HTML become Python objects, some twenty times their size.
MAX_DOCUMENT_BYTES = 100 * MEGABYTE
MAX_SETTINGS_BYTES = 10 * MEGABYTE
MAX_COLUMNS = 5_000
# Rows times columns of a sheet or Parquet file, whose empty cells take no room on disk.
MAX_CELLS = 100_000_000
MAX_SPAN_YEARS = 50
# A stamp outside these years is a clock that was never set, or a placeholder.
FIRST_YEAR = 1980
LAST_YEAR = 2099
MAX_IMAGE_PIXELS = 100_000_000

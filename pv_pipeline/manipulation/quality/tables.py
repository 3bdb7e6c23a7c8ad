"""The table of data quality checks."""

from pv_pipeline.schema import Table, boolean, integer, number, text

DATA_QUALITY = Table(
    "data_quality",
    "One row per plant, check and signal. Flagged rows are kept, and left out of the analyses.",
    (
        text("check_name", "What was looked for."),
        text("signal", "The signal or the kind of record that was checked, all devices together."),
        integer("rows_checked", "Rows that the check applies to."),
        integer("rows_flagged", "Rows that it flagged."),
        number("tolerance_pct", "Share of rows that may be flagged; 100 for a mere tally."),
        boolean("passed", "Whether the flagged share is within the tolerance."),
    ),
    key=("check_name", "signal"),
)

TABLES = (DATA_QUALITY,)

"""Data quality: flags on every reading, then all signals on the intervals of the power."""

"""Layer 7: the report."""

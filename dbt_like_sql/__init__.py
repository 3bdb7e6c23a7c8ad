"""SQL models and their data tests: one SELECT a file."""

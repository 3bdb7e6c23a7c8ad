"""Layer 4: probable causes, with confidence and location."""

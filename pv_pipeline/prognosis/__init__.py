"""Layer 5: remaining useful life."""

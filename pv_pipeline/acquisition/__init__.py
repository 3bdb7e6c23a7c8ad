"""Layer 1: users' files become typed frames."""

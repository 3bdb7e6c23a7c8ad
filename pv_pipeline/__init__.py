"""Degradation, soiling, defects and remaining life for a fleet of solar plants."""

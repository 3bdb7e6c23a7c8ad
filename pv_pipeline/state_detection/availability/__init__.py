"""Outages, availability, and where each day's energy went."""

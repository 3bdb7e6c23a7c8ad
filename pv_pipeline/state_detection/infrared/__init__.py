"""Thermal inspections: from a folder of images to located defects."""

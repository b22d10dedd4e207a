"""Regions of a PET volume, their statistics, curves and reports."""

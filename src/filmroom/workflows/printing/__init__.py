"""Printing images to film or paper."""

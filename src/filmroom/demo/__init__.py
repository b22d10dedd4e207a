"""Synthetic patients, whose images are computed from simple models of anatomy."""

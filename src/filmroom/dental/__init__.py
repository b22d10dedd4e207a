"""Teeth, mounts, and the Structured Displays that keep them."""

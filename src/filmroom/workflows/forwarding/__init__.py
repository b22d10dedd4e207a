"""Sends what arrives on to other archives, by rules."""

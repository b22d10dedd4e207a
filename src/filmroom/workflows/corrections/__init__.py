"""Reviewing flags, and correcting who a patient is."""

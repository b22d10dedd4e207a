"""Mounts of stored studies, and a patient's films by tooth."""

"""Backups, restores, checks and repairs."""

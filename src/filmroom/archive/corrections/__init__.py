"""Corrections of identity, choices between versions, reviews of flags, and the bin."""

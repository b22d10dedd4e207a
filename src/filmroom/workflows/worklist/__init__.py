"""Modality Worklist (PS3.4 annex K): answering a device, and asking a peer."""

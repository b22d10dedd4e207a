"""The fault campaign, which docs/archive.md describes under Faults."""

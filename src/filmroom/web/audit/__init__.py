"""The audit trail over HTTP: what is recorded, and how admins read it."""

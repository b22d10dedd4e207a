"""Writes PET series as the Biograph mCT statement describes them."""

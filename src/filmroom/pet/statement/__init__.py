"""What the Biograph mCT conformance statement defines, as typed values."""

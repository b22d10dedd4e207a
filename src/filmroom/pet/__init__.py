"""PET series, their SUV with its derivation, regions, and writing them."""

"""PET and CT series of a stored study, as the fusion page shows and measures them."""

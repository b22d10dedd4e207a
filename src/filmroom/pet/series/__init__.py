"""From files or data sets to slices in order, with their geometry and timing."""

"""From rescaled pixel values to SUV, with the derivation of every factor."""

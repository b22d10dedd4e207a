"""Storage commitment: a promise to keep images, after which a device may delete its own."""

"""Films: what a sheet holds and how it looks. Private; import from the modules."""

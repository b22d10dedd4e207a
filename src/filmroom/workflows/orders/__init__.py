"""Orders, as they are typed or imported."""

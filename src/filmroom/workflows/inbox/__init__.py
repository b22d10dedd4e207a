"""Films that devices printed: taking them in, and filing them under a patient."""

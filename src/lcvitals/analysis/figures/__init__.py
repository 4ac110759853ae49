"""A run's peaks and conditions → its figures, each a number or the reason why there is none."""

"""A pump's trace → its steady pressure, its ripple and its faults."""

"""One run beside others: a series of injections, a calibration, or the data system's own peak table."""

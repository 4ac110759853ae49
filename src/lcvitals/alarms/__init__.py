"""From results to conditions, and from conditions to alarms that reach a person."""

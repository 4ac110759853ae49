"""`lcvitals demo`."""

"""`lcvitals calc`."""

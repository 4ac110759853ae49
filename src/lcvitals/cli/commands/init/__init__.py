"""`lcvitals init`."""

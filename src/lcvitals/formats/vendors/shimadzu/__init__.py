"""Shimadzu LabSolutions and LCsolution: the native `.lcd`, and its text export."""

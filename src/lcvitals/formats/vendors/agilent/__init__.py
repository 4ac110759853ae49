"""Agilent ChemStation and OpenLab CDS, which share their signal files and their result XML."""

"""Detectors with a digital output."""

"""Columns: their logbook, their health and its report."""

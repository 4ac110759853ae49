"""Pumps, which are asked for their pressure and flow."""

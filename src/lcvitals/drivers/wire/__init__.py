"""Bytes to and from a device, and the allow-list that every command passes."""

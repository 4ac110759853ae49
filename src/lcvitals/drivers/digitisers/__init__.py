"""Devices that listen to another instrument's analog outputs and start contact."""

"""Passengers on each section, from the OD."""

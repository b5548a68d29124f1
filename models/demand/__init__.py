"""Demand: estimated from gate counts, and grown to a forecast."""

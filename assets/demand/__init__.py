"""Hourly OD for each month, and the forecast for each scenario."""

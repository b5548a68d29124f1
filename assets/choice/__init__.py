"""Passengers on the timetables of a scenario."""

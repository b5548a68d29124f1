"""Timetables of every format, from the inbox to `trains` and `timetable_stops`."""

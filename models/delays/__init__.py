"""How delays arise in a timetable and spread through it."""

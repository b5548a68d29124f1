"""Finding the conflicts of a timetable, and resolving them."""

"""`railscope export`: tables, OD and timetables in other programs' formats."""

"""A made-up timetable and made-up tickets on the real TRA network, written as a user's files would be."""

"""How timetables and calendars are read and downloaded."""

from data_contracts.settings.base import Settings


class TimetableSettings(Settings):
    pass


class CalendarSettings(Settings):
    pass


class FetchSettings(Settings):
    pass

"""The one error that users are meant to see."""

from __future__ import annotations


class UserError(Exception):
    """A mistake that the user can mend. The command line prints it without a traceback."""

    def __init__(self, problem: str, cure: str = "", *, file: object = None, place: object = None) -> None:
        super().__init__(problem, cure)
        self.problem = problem
        self.cure = cure
        self.file = None if file is None else str(file)
        self.place = None if place is None else str(place)

    def in_file(self, file: object) -> UserError:
        """The same error, naming `file` unless it already names one. Models do not know where their input came from."""
        return UserError(self.problem, self.cure, file=self.file or file, place=self.place)

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.file, self.place) if part)
        text = f"{self.problem.rstrip('.')}. {self.cure}".strip()
        return f"{where}: {text}" if where else text


# DuckDB, Polars and SQLite each have their own exception for a full disk.
_DISK_FULL = ("No space left on device", "not enough space on the disk", "disk is full", "Disk quota exceeded")


def as_user_error(error: BaseException) -> UserError | None:
    """The error as something that the user can mend, or None if it is a fault of the program."""
    if isinstance(error, UserError):
        return error
    if any(sign in str(error) for sign in _DISK_FULL):
        cure = "Free some space and run again: the earlier tables are whole."
        return UserError("the disk is full", cure, file=getattr(error, "filename", None))
    if isinstance(error, OSError) and error.filename:
        return UserError(error.strerror or str(error), "Check the path and its permissions.", file=error.filename)
    return None

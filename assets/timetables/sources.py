"""The timetables in the inbox: single files, and GTFS feeds of several."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from pathlib import PurePosixPath

from assets.inbox import InboxFile, list_files
from assets.storage.workspace import Workspace

FOLDER = "timetables"
_GTFS_CORE = {"agency", "stops", "routes", "trips", "stop_times", "calendar", "calendar_dates"}


@dataclass(frozen=True)
class Source:
    path: str
    """The file, or a feed's folder or zip, under inbox/."""
    files: tuple[InboxFile, ...]
    is_gtfs: bool = False


def table_name(file: InboxFile) -> str:
    return PurePosixPath(file.name).stem.lower()


def find_sources(workspace: Workspace) -> list[Source]:
    folders: dict[str, list[InboxFile]] = defaultdict(list)
    for file in list_files(workspace, FOLDER):
        folders[file.parent].append(file)
    sources = []
    for folder, files in folders.items():
        feed = [file for file in files if file.suffix == ".txt" or table_name(file) in _GTFS_CORE]
        if len(_GTFS_CORE.intersection(map(table_name, feed))) < 2:
            feed = []
        else:
            sources.append(Source(folder, tuple(feed), is_gtfs=True))
        sources.extend(Source(file.source_file, (file,)) for file in files if file not in feed)
    return sorted(sources, key=lambda source: source.path)

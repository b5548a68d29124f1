"""One input file, on disk or inside archives. Nothing is ever unpacked to disk, as files may hold personal data."""

from __future__ import annotations

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, cast

from assets.inbox.decoding import utf8_blocks
from data_contracts.errors import UserError
from data_contracts.settings.ingest import IngestSettings

GZIP = -1
"""In a route: unpack a gzip. Any other number is the position of a zip's member."""
DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError)
_SMALL_ZIP_BYTES = 64 << 20


@dataclass(frozen=True)
class InboxFile:
    source_file: str
    """The path under inbox/, which goes on inside a zip as if that were a folder."""
    path: Path
    """The file on disk: itself, or its outermost archive."""
    size: int = 0
    """Bytes, unpacked."""
    digest: str = ""
    route: tuple[int, ...] = ()
    """The way to it through archives."""
    refusal: tuple[str, str] | None = None
    """The problem and its cure, if it cannot be opened."""
    settings: IngestSettings = field(default_factory=IngestSettings, repr=False, compare=False)

    @classmethod
    def at(cls, path: Path, source_file: str | None = None, settings: IngestSettings | None = None) -> InboxFile:
        """A plain file outside the inbox, to be read by the same rules. It has no digest."""
        return cls(source_file or path.name, path, path.stat().st_size, settings=settings or IngestSettings())

    @property
    def name(self) -> str:
        name = PurePosixPath(self.source_file).name
        return name[:-3] if name.lower().endswith(".gz") else name

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix.lower()

    @property
    def parent(self) -> str:
        return self.source_file.rpartition("/")[0]

    def error(self, problem: str, cure: str, line: int | None = None) -> UserError:
        return UserError(problem, cure, file=self.source_file, place=line and f"line {line}")

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        if self.refusal:
            raise self.error(*self.refusal)
        if self.size == 0:
            raise self.error("the file is empty (0 bytes)", "Download or export it again, or remove it.")
        with ExitStack() as stack:
            try:
                stream = self._follow_route(stack)
            except (OSError, *DAMAGE) as error:
                raise self.error(*refusal_for(error)) from None
            try:
                yield stream
            except DAMAGE as error:
                raise self.error(*refusal_for(error)) from None

    def read_bytes(self) -> bytes:
        with self.open() as stream:
            self._check_fits_in_memory()
            return stream.read()

    def read_text(self) -> str:
        self._check_fits_in_memory()
        return b"".join(block for _, block in self.text_blocks()).decode()

    def text_blocks(self) -> Iterator[tuple[int, bytes]]:
        """The text as UTF-8, in blocks of whole lines, each with the number of its first line."""
        with self.open() as stream:
            try:
                yield from utf8_blocks(stream, self.settings.legacy_encoding)
            except UserError as error:
                raise error.in_file(self.source_file) from None

    def _check_fits_in_memory(self) -> None:
        if self.size > self.settings.max_unstreamed_gb * 1e9:
            problem = f"at {self.size / 1e9:.3g} GB it is too large to be read whole"
            raise self.error(problem, "Split it, or raise `max_unstreamed_gb` under [ingest].")

    def _follow_route(self, stack: ExitStack) -> IO[bytes]:
        route, stat = self.route, self.path.stat()
        if route and route[0] != GZIP and stat.st_size <= _SMALL_ZIP_BYTES:
            archive = _small_zip(self.path, stat.st_mtime_ns, stat.st_ctime_ns, stat.st_size)
            stream, route = stack.enter_context(archive.open(archive.infolist()[route[0]])), route[1:]
        else:
            stream = stack.enter_context(self.path.open("rb"))
        for step in route:
            if step == GZIP:
                stream = stack.enter_context(open_gzip(stream))
            else:
                archive = stack.enter_context(zipfile.ZipFile(stream))
                stream = stack.enter_context(archive.open(archive.infolist()[step]))
        return stream


@lru_cache(maxsize=2)
def _small_zip(path: Path, *version: int) -> zipfile.ZipFile:
    """Kept in memory, since reading the directory anew for each of thousands of members takes minutes."""
    return zipfile.ZipFile(io.BytesIO(path.read_bytes()))


def open_gzip(stream: IO[bytes]) -> IO[bytes]:
    return cast("IO[bytes]", gzip.GzipFile(fileobj=stream, mode="rb"))


def refusal_for(error: Exception) -> tuple[str, str]:
    if isinstance(error, OSError) and error.strerror:
        return f"the file cannot be opened ({error.strerror})", "Check that it is there and that you may read it."
    return "the archive is damaged or cut short", "Download or copy it again."

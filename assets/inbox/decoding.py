"""Text of any supported encoding as UTF-8, a block at a time."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO

import numpy as np

from data_contracts.errors import UserError

BLOCK_BYTES = 16 << 20
LONGEST_RECORD_LINES = 50
"""Quotation marks further apart than this are taken for strays."""
_LONGEST_LINE_BYTES = 512 << 20
_WIDE_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def count_byte(block: bytes, byte: bytes) -> int:
    """As `bytes.count`, several times faster and without holding up other threads."""
    values, step = np.frombuffer(block, np.uint8), 1 << 18
    return sum(int(np.count_nonzero(values[at : at + step] == ord(byte))) for at in range(0, len(values), step))


def utf8_blocks(stream: IO[bytes], legacy_encoding: str) -> Iterator[tuple[int, bytes]]:
    """Blocks of whole lines, each with the number of its first line."""
    head = stream.read(4096)
    encoding = "utf-8" if head.startswith(codecs.BOM_UTF8) else None
    if wide := _wide_encoding(head):
        encoding, chunks = "utf-8", _from_wide(_chunks(head, stream), wide)
    else:
        chunks = _chunks(head.removeprefix(codecs.BOM_UTF8), stream)
    line = 1
    for block in _whole_lines(chunks):
        if not block.isascii():
            # The first text beyond ASCII settles the encoding for the rest of the file.
            encoding, block = _as_utf8(block, [encoding] if encoding else ["utf-8", legacy_encoding], line)
        yield line, block
        line += count_byte(block, b"\n")


def _wide_encoding(head: bytes) -> str | None:
    if marked := next((name for mark, name in _WIDE_MARKS if head.startswith(mark)), None):
        return marked
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    # Fixed-width exports pad with NUL, so it takes other control characters too.
    if b"\0" in head and re.search(rb"[\x01-\x08]", head):
        raise UserError("this is not a text file, or of a format that is not read", "Save it as CSV.")
    return None


def _chunks(head: bytes, stream: IO[bytes]) -> Iterator[bytes]:
    yield head + stream.read(BLOCK_BYTES)
    while chunk := stream.read(BLOCK_BYTES):
        yield chunk


def _from_wide(chunks: Iterator[bytes], encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        decoder.decode(b"", final=True)
    except UnicodeError:
        raise UserError(f"the {encoding.upper()} text is damaged or cut short", "Export it again.") from None


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    chunk, tail = next(chunks, b""), b""
    # Excel for Mac ends lines with a carriage return alone.
    ends_lines_with_return = chunk.count(b"\r", 0, 1 << 16) > 2 * chunk.count(b"\n", 0, 1 << 16)
    for following in chain(chunks, [None]):
        if ends_lines_with_return:
            chunk = chunk.replace(b"\r", b"\n")
        if following is None:
            yield (tail + chunk).rstrip(b"\0\x1a")
            return
        if cut := _end_of_last_record(chunk, tail.count(b'"')):
            yield b"".join((tail, memoryview(chunk)[:cut]))
            tail = b""
        chunk, tail = following, tail + chunk[cut:]
        if len(tail) > _LONGEST_LINE_BYTES:
            raise UserError(f"a line is longer than {_LONGEST_LINE_BYTES >> 20} MB", "Split the file.")


def _end_of_last_record(chunk: bytes, quotes_before: int) -> int:
    """The last line end that is not inside quotes, as far as the last few lines tell."""
    last = cut = chunk.rfind(b"\n") + 1
    if b'"' not in chunk:
        return last
    quotes = quotes_before + count_byte(chunk, b'"') - chunk.count(b'"', cut)
    for _ in range(LONGEST_RECORD_LINES):
        if quotes % 2 == 0 or cut == 0:
            return cut
        previous = chunk.rfind(b"\n", 0, cut - 1) + 1
        quotes, cut = quotes - chunk.count(b'"', previous, cut), previous
    return last


def _as_utf8(block: bytes, encodings: list[str], first_line: int) -> tuple[str, bytes]:
    furthest = 0
    for encoding in encodings:
        try:
            text = block.decode(encoding)
        except UnicodeDecodeError as error:
            furthest = max(furthest, error.start)
        else:
            return encoding, block if encoding == "utf-8" else text.encode()
    line = first_line + block.count(b"\n", 0, furthest)
    cure = "Save it as UTF-8, or name its code page as `legacy_encoding` under [ingest]."
    raise UserError(f"the text is not valid {' or '.join(encodings)}", cure, place=f"line {line}")

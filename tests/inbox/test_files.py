import gzip
import io
import os
import shutil
import zipfile

import polars as pl
import pytest

from assets.inbox import Account, inbox_digests, list_files, listing
from assets.storage.workspace import Workspace
from data_contracts.errors import UserError
from data_contracts.settings.workspace import WorkspaceSettings
from data_contracts.tables.ingest import INGEST_LEDGER, REJECTED_ROWS


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def inbox(root, files, **settings):
    (root / "inbox/od").mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (root / "inbox/od" / name).write_bytes(content)
    return Workspace(root, WorkspaceSettings(ingest=settings))


def test_archives_are_opened_and_litter_is_skipped(tmp_path):
    litter = dict.fromkeys((".DS_Store", "~$book.xlsx", "a.csv.crdownload", "Thumbs.db"), b"?")
    nested = zipped({"in/b.csv.gz": gzip.compress(b"same"), "__MACOSX/in/b": b"?", "../c.zip": zipped({"d": b"other"})})
    files = list_files(inbox(tmp_path, {"a.csv": b"same", "z.zip": nested, **litter}), "od")
    assert [(file.source_file, file.name, file.read_bytes()) for file in files] == [
        ("od/a.csv", "a.csv", b"same"),
        ("od/z.zip/c.zip/d", "d", b"other"),
        ("od/z.zip/in/b.csv.gz", "b.csv", b"same"),
    ]
    assert files[0].digest == files[2].digest != files[1].digest


def test_names_in_a_zip_from_a_taiwanese_windows(tmp_path):
    content = zipped({"XXXX.csv": b"x"}).replace(b"XXXX", "票證".encode("cp950"))
    assert list_files(inbox(tmp_path, {"a.zip": content}), "od")[0].name == "票證.csv"


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (b"x" * 2000, {"max_file_gb": 1e-6}, "max_file_gb"),
        (zipped({"a": b"x" * 2000}), {"max_unzipped_gb": 1e-6}, "max_unzipped_gb"),
        (gzip.compress(b"x" * 2000), {"max_unzipped_gb": 1e-6}, "max_unzipped_gb"),
        (gzip.compress(bytes(1 << 20)) * 100, {}, "max_compression_ratio"),
        (zipped({"a.zip": zipped({"b.gz": gzip.compress(b"x")})}), {"max_nesting": 2}, "max_nesting"),
        (zipped({"a": b"x", "b": b"x"}), {"max_members": 1}, "max_members"),
        (b"x" * 2000, {"max_unstreamed_gb": 1e-6}, "max_unstreamed_gb"),
        (zipped({"a": b"x" * 2000})[:-30], {}, "damaged or cut short"),
        (gzip.compress(b"x" * 2000)[:-9], {}, "damaged or cut short"),
        (zipped({}), {}, "holds no files"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_beyond_a_limit_or_broken_is_refused_alone(tmp_path, content, settings, message):
    bad, good = list_files(inbox(tmp_path, {"bad": content, "good.csv": b"x"}, **settings), "od")
    with pytest.raises(UserError, match=f"od/bad: .*{message}"):
        bad.read_bytes()
    assert good.read_text() == "x"


def test_digests_are_remembered_survive_a_move_and_notice_a_correction(tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "_SETTLED_S", -1)
    first = inbox_digests(inbox(tmp_path / "here", {"a.csv": b"one"}), "od")
    moved = inbox(shutil.move(tmp_path / "here", tmp_path / "there"), {})
    with monkeypatch.context() as patch:
        patch.setattr(listing, "_contents", None)
        assert inbox_digests(moved, "od") == first
    path = moved.inbox / "od/a.csv"
    written = path.stat().st_mtime_ns
    path.write_bytes(b"two")
    os.utime(path, ns=(written, written + 1000))
    assert inbox_digests(moved, "od") != first


def test_the_account_adds_up_and_goes_on_after_an_unreadable_file():
    account = Account()
    rows = pl.DataFrame({"line": [2, 3, 4, 5], "n": [1, -1, None, 2], "fault": [None, "torn", None, None]})
    with account.reading("od/a.csv", "od") as entry:
        entry.accept(7)
        raise UserError("it is upside down", "Turn it.", place="line 9")
    with account.reading("od/b.csv", "od") as entry:
        entry.screen(rows, {"negative": pl.col("n") < 0, "blank": pl.col("n").is_null()})
        entry.supersede(1)
    tables = account.tables()
    assert [row[:5] for row in tables[INGEST_LEDGER].rows()] == [("od/a.csv", 0, 0, 0, 0), ("od/b.csv", 4, 1, 1, 2)]
    assert tables[REJECTED_ROWS].rows() == [("od/b.csv", 3, "torn"), ("od/b.csv", 4, "blank")]
    assert account.warnings == ["inbox/od/a.csv was not loaded: line 9: it is upside down. Turn it."]

import shutil

import pytest

from assets.storage.scaffold import create_workspace
from assets.storage.workspace import Workspace
from tests.trips.inboxes import load


@pytest.fixture(scope="session")
def refreshed_and_empty(tmp_path_factory):
    workspace = create_workspace(tmp_path_factory.mktemp("empty"))
    load(workspace)
    return workspace


@pytest.fixture
def workspace(refreshed_and_empty, tmp_path, monkeypatch):
    """With TRA's network loaded already, and without warehouse.duckdb, which take most of a small run's time."""
    monkeypatch.setattr(Workspace, "prepare", lambda self: True)
    return Workspace.open(shutil.copytree(refreshed_and_empty.root, tmp_path / "workspace"))

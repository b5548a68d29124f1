import shutil

import pytest

from assets.storage.scaffold import create_workspace
from assets.storage.workspace import Workspace
from tests.support import refresh


@pytest.fixture(autouse=True)
def without_warehouse_file(monkeypatch):
    """Writing it takes longer than most of these tests, and none opens it."""
    monkeypatch.setattr("assets.storage.workspace.refresh_warehouse", lambda lake, path: True)


@pytest.fixture(scope="session")
def loaded_workspace(tmp_path_factory):
    workspace = create_workspace(tmp_path_factory.mktemp("loaded"))
    refresh(workspace, only={"network", "seat_files"})
    return workspace


@pytest.fixture
def workspace(loaded_workspace, tmp_path):
    """An empty workspace with TRA's network already in its lake."""
    return Workspace.open(shutil.copytree(loaded_workspace.root, tmp_path / "workspace"))

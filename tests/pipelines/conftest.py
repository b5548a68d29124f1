import shutil

import pytest

from assets.storage.scaffold import create_workspace
from tests.pipelines.small import write_inputs
from tests.support import refresh


@pytest.fixture(scope="session")
def _built_once(tmp_path_factory):
    workspace = create_workspace(tmp_path_factory.mktemp("small") / "workspace")
    write_inputs(workspace, passengers=1)
    refresh(workspace)
    return workspace


@pytest.fixture
def built(_built_once, tmp_path):
    """A copy of a refreshed workspace with two small months."""
    shutil.copytree(_built_once.root, tmp_path / "built")
    return type(_built_once).open(tmp_path / "built")

import shutil

import pytest

from assets.storage.workspace import Workspace
from tests.report.small_railway import small_railway
from tests.support import refresh, run_scenario


@pytest.fixture(scope="session")
def railway(tmp_path_factory):
    """The small railway, with its month and both scenarios run. Tests that change it take `own_railway`."""
    workspace = small_railway(tmp_path_factory.mktemp("report") / "railway")
    refresh(workspace)
    for name in ("single", "double"):
        run_scenario(workspace, name)
    return workspace


@pytest.fixture
def own_railway(railway, tmp_path):
    return Workspace.open(shutil.copytree(railway.root, tmp_path / "copy"))

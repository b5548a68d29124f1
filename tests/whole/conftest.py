import os

import pytest

from assets.storage.workspace import Workspace
from tests.support import railscope


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """`railscope demo` as a newcomer runs it, in a locale that knows only ASCII."""
    folder = tmp_path_factory.mktemp("newcomer")
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    done = railscope("demo", cwd=folder, env=os.environ | ascii_only)
    assert done.returncode == 0, done.stderr
    return folder, done.stdout


@pytest.fixture(scope="session")
def demo(demo_run):
    return Workspace.open(demo_run[0] / "railscope-demo")

import pytest
from hypothesis import settings

from assets.storage.scaffold import create_workspace

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # A folder's tests share fixtures and compiled code, so they go to one worker.
    for item in items:
        item.add_marker(pytest.mark.xdist_group(item.path.parent.name))


@pytest.fixture
def workspace(tmp_path):
    """An empty workspace on TRA's network."""
    return create_workspace(tmp_path / "workspace")

"""`railscope ui` in a real browser."""

import re
import shutil
import socket
import subprocess
import sys
import time

import dagster as dg
import pytest

from assets.storage.workspace import Workspace
from data_contracts.tables.demand import OD_HOURLY
from pipelines.instance import open_instance
from tests.support import CHROMIUM

playwright = pytest.importorskip("playwright.sync_api")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="chromium is not on PATH")
PATIENCE_S = 180


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.5)


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def served(demo, tmp_path):
    workspace = Workspace.open(shutil.copytree(demo.root, tmp_path / "served"))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with subprocess.Popen([sys.executable, "-m", "pipelines", "ui", "--port", str(port), "-w", workspace.root]) as ui:
        try:
            wait_until(lambda: is_listening(port))
            yield workspace, f"http://127.0.0.1:{port}"
        finally:
            ui.terminate()
    wait_until(lambda: not is_listening(port))


def test_an_asset_is_described_and_can_be_materialised(served):
    workspace, address = served
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=CHROMIUM).new_page(viewport={"width": 1500, "height": 1200})
        page.set_default_timeout(PATIENCE_S * 1000)
        page.route(lambda url: not url.startswith(address), lambda route: route.abort())
        page.goto(f"{address}/assets/od_hourly")
        for words in ("The trips between two stations", "Hour of departure", "Row count"):
            page.get_by_text(words).first.wait_for()
        table = workspace.lake.path(OD_HOURLY, "2026-03")
        table.unlink()
        for button in ("Materialize", "^All$", "Launch"):
            page.get_by_role("button", name=re.compile(button)).first.click()
        # Routed requests go out only while Playwright waits.
        page.get_by_text("Launch runs to materialize").wait_for(state="hidden")
        with open_instance(workspace) as instance:
            # The sensor's refresh could restore the table too, so wait for the run that the click launched.
            launched = dg.RunsFilter(job_name="__ASSET_JOB", statuses=[dg.DagsterRunStatus.SUCCESS])
            wait_until(lambda: instance.get_runs_count(launched))
        assert table.exists()

import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = ("assets", "data_contracts", "models", "pipelines")


def test_the_wheel_holds_every_file_and_no_sql_package(tmp_path, monkeypatch):
    build = pytest.importorskip("hatchling.build")
    monkeypatch.chdir(ROOT)
    names = set(zipfile.ZipFile(tmp_path / build.build_wheel(str(tmp_path))).namelist())
    files = [path.relative_to(ROOT) for folder in (*PACKAGES, "sql") for path in (ROOT / folder).rglob("*.*")]
    wanted = {path.as_posix() for path in files if "__pycache__" not in path.parts}
    assert {f"assets/_{name}" if name.startswith("sql/") else name for name in wanted} <= names
    assert {name.split("/")[0] for name in names if ".dist-info" not in name} == set(PACKAGES)


def test_help_loads_no_heavy_library():
    script = "import sys; from pipelines.cli import application; application(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], encoding="utf-8").split()
    assert not {"dagster", "duckdb", "polars", "numpy", "numba", "pydantic"} & set(loaded)

"""`railscope demo` from nothing, beside a second one that finds the code compiled: python -m benchmarks.demo"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile

from benchmarks.measure import measured, print_table


def main() -> None:
    runs = {"--help": ["--help"], "First demo": ["demo", "-w", "first"], "Second demo": ["demo", "-w", "second"]}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        for name, arguments in runs.items():
            command = [sys.executable, "-m", "pipelines", *arguments]
            with measured() as cost:
                subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
            rows.append((name, cost))
    print_table(("Run", "Cost"), rows)


if __name__ == "__main__":
    main()

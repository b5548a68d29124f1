from pathlib import Path

from assets.storage.atomic import write_text
from pipelines.manual import PAGES

for name, page in PAGES.items():
    write_text(Path("docs") / name, page())

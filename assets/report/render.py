"""A page as one HTML file that needs nothing else."""

from __future__ import annotations

import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import jinja2
from markupsafe import Markup

from assets.report.packing import pack
from assets.report.page import Page
from assets.report.wording import Wording
from assets.storage.atomic import write_text
from assets.storage.workspace import Workspace

_STATIC = Path(__file__).parent / "static"
_SCRIPTS = ("data", "canvas", "timeline", "od", "trains", "tracks", "main")
_FONTS = {
    "en": '-apple-system, "Segoe UI", Roboto, "Helvetica Neue", Arial, sans-serif',
    "zh-TW": '"PingFang TC", "Microsoft JhengHei", "Noto Sans TC", "Noto Sans CJK TC", system-ui, sans-serif',
}


def write_page(workspace: Workspace, page: Page, name: str) -> Path:
    path = workspace.reports_dir / f"{name}.html"
    write_text(path, html_of(workspace, page))
    return path


def html_of(workspace: Workspace, page: Page) -> str:
    # Figures that share a frame share its copy in the page.
    frames = {id(frame): frame for figure in page.figures for frame in figure.data.values()}
    numbers = {key: number for number, key in enumerate(frames)}
    sources = {f.id: {name: numbers[id(frame)] for name, frame in f.data.items()} for f in page.figures}
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_STATIC),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _prose
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    language = workspace.settings.language
    return environment.get_template("page.html").render(
        page=page,
        say=Wording(language),
        language=language,
        is_synthetic=workspace.settings.synthetic,
        release=version("railscope"),
        sources=sources,
        frames=[pack(frame) for frame in frames.values()],
        fonts=Markup(_FONTS[language]),
        style=Markup(_static("page.css")),
        script=Markup("\n".join(_static(f"{name}.js") for name in _SCRIPTS)),
        vega=Markup(_vega_bundle(workspace) if page.figures else ""),
    )


def _prose(text: str) -> Markup:
    """Escaped, with `keys` set as code."""
    pieces = enumerate(re.split(r"`([^`]+)`", text))
    return Markup().join(Markup("<code>{}</code>").format(piece) if number % 2 else piece for number, piece in pieces)


def _static(name: str) -> str:
    return (_STATIC / name).read_text(encoding="utf-8")


def _vega_bundle(workspace: Workspace) -> str:
    """Vega, Vega-Lite and Vega-Embed. Bundling takes two seconds, so the lake keeps the result."""
    kept = workspace.lake.root / "_report" / f"vega-{version('vl-convert-python')}.js"
    with suppress(FileNotFoundError):
        return kept.read_text(encoding="utf-8")
    import vl_convert

    bundle = vl_convert.javascript_bundle()  # type: ignore[call-arg]  # its stub lacks the default
    write_text(kept, bundle)
    return bundle

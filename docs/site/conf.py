"""Sphinx's settings for the manual, which `python run.py docs` builds."""

import json
from pathlib import Path
from typing import Any

from pygments.lexers import TextLexer

# The order of reading. It is kept here so that the pages stay plain Markdown.
NAVIGATION = {
    "Start here": """
        guides/install guides/first-study guides/checklist guides/troubles""",
    "Run a study": """
        guides/lab guides/fitting guides/running guides/languages guides/controls
        guides/feedback-outlet guides/corrections guides/sync guides/analysis guides/export""",
    "Protocols": """
        protocols/anger protocols/rapport protocols/heuristic protocols/region protocols/valence
        protocols/grip protocols/robot protocols/attention""",
    "Write your own": """
        guides/tutorial guides/tutorial-eeg guides/script-parts guides/own-analysis""",
    "Methods": """
        methods/asymmetry methods/sides methods/calibrated-feedback methods/success-test
        methods/tests methods/decode methods/methods-paragraph methods/benchmarks""",
    "Reference": """
        reference/commands reference/settings reference/rigs reference/rig-keys reference/lsl
        reference/screens reference/keys reference/sound reference/robot-link
        reference/recordings reference/data-format reference/models reference/tidy-tables
        reference/python-api reference/public-names reference/decoders reference/architecture""",
}

project = "hemoloop"
extensions = ["myst_parser"]
source_suffix = ".md"
myst_heading_anchors = 6  # As GitHub names them.
smartquotes = False  # Or --rig would get a dash.
highlight_language = "none"

html_theme = "furo"
html_title = "hemoloop"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_show_sphinx = html_use_index = False

_bodies: dict[str, str] = {}


def _add_navigation(app: Any, page: str, source: list[str]) -> None:
    if page == "index":
        for caption, pages in NAVIGATION.items():
            lines = ["", "```{toctree}", ":hidden:", f":caption: {caption}", *pages.split(), "```"]
            source[0] += "\n".join(lines) + "\n"


def _note_page(app: Any, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    if page == "search":
        app.add_js_file("excerpts.js")
    elif "body" in context:
        _bodies[f"./{page}.html"] = f'<div role="main">{context["body"]}</div>'


def _write_excerpts(app: Any, error: Exception | None) -> None:
    """Search fetches each page that it finds, to quote it. From file://, browsers refuse that."""
    if not error:
        script = f"const PAGES = {json.dumps(_bodies)};\n"
        script += 'window.fetch = async (url) => new Response(PAGES[url] ?? "");\n'
        Path(app.outdir, "_static", "excerpts.js").write_text(script, encoding="utf-8")


def setup(app: Any) -> None:
    for language in "csv", "tsv":
        app.add_lexer(language, TextLexer)
    app.connect("source-read", _add_navigation)
    app.connect("html-page-context", _note_page)
    app.connect("build-finished", _write_excerpts)

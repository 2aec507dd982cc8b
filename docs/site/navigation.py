"""The order of the pages. It stays out of the Markdown, which must read well by itself."""

import re
from pathlib import Path

from sphinx.application import Sphinx

CHILDREN = {
    "docs/index": [
        "Your data <tutorial>",
        "Python <python>",
        "The paper <paper>",
        "Gallery <gallery/index>",
        "Reference <reference/index>",
    ],
    "docs/tutorial": ["denoising", "folders", "codec", "formats", "containers", "adaptive"],
    "docs/python": ["wavelets", "choosing", "operator", "migrating"],
    "docs/paper": [
        "method",
        "studies",
        "own-methods",
        "/results/REPORT",
        "/results/EVALUATION",
        "/data/README",
    ],
    "docs/reference/index": [
        "python",
        "commands",
        "json",
        "configs",
        "../glossary",
        "../performance",
        "../vpz",
        "../architecture",
    ],
}
# In the repository, a link to an example leads to its script. On the site it leads to its page.
_EXAMPLE = re.compile(r"\]\((?:\.\./)+examples/gallery/(?:(\w+)\.py)?\)")
_START = '<!doctype html><meta http-equiv="refresh" content="0; url=docs/index.html">\n'


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    source[0] = _EXAMPLE.sub(lambda link: f"](/docs/gallery/{link[1] or 'index'}.rst)", source[0])
    if page in CHILDREN:
        source[0] += "\n".join(["", "```{toctree}", ":hidden:", "", *CHILDREN[page], "```", ""])


def write_start_page(app: Sphinx, error: Exception | None) -> None:
    Path(app.outdir, "index.html").write_text(_START)


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("build-finished", write_start_page)

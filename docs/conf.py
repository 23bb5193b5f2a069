"""Sphinx's settings. The pages are plain Markdown, so what only the site needs is added here."""

import re
import sys
from importlib import metadata
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

sys.path.insert(0, str(Path(__file__).parent))
from generate import details

project = "wetsky"
release = metadata.version("wetsky")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes = False
autodoc_typehints = "none"  # the docstrings give each one's unit
default_role = "literal"
napoleon_use_ivar = True
html_theme = "furo"
html_title = f"wetsky {release}"
html_show_copyright = False
html_math_renderer = "mathml"  # which browsers draw themselves, so the site needs no network
html_static_path = ["site.css"]
html_css_files = ["site.css"]


def _contents(index: str) -> list[str]:
    """A part of the sidebar for each section of links."""
    parts = []
    for caption, links in re.findall(r"^## (.*)\n([^#]*)", index, re.MULTILINE):
        pages = "\n".join(re.findall(r"\((\S+)\.md\)", links))
        parts.append(f"```{{toctree}}\n:hidden:\n:caption: {caption}\n{pages}\n```")
    return parts


def _extend(_app, page, source):
    more = _contents(source[0]) if page == "index" else details(page)
    source[0] = "\n\n".join([source[0], *more])


def _mathml(display: str):
    def visit(writer, node):
        writer.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def setup(app):
    app.connect("source-read", _extend)
    app.add_html_math_renderer("mathml", _mathml("inline"), _mathml("block"))

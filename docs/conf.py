"""Sphinx's settings for `make site`. The pages are plain Markdown, so what only a site needs is added here."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

from docs.api_pages import MODULE_LINK, module_name, write_api_pages
from hfvol_dagster import __version__

ROOT = Path(__file__).parents[1]
# Code with a letter that may follow it, or a sign that reStructuredText would act on.
MARKUP = re.compile(r"(`+[^`]*`+)(\w?)|(?<!\\)([|*]|_(?!\w))")

project = "hfvol"
version = release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx.ext.viewcode"]
root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "docs/api/*.rst"]
myst_heading_anchors = 4
smartquotes = False

default_role = "literal"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # numpy's types fill lines, and the docstrings give the shapes
toc_object_entries_show_parents = "hide"
napoleon_numpy_docstring = False
napoleon_use_ivar = True

html_theme = "furo"
html_title = "hfvol"
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # it fetches each page, which a browser refuses for files


def contents(pages: list[str], caption: str = "") -> str:
    return "\n".join(
        ["\n```{toctree}", ":hidden:", *([f":caption: {caption}"] if caption else []), "", *pages, "```\n"]
    )


def adapt_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Add the tables of contents, lead links to modules into the API reference, and unlink folders."""
    text, folder = source[0], (ROOT / name).parent
    if name == "README":
        for caption, links in re.findall(r"(?m)^\| ([\w ]+) \| (\[.*)", text.partition("\n## Manual\n")[2]):
            text += contents(re.findall(r"\]\(([^)#]+)\.md\)", links), caption)
    if name == "docs/api":
        text += contents([f"api/{page}" for page in write_api_pages(ROOT)])
    text = MODULE_LINK.sub(lambda link: f"](#{module_name(link[1])})", text)
    source[0] = re.sub(r"\[([^]]+)\]\(([\w./]+)\)", lambda to: to[1] if (folder / to[2]).is_dir() else to[0], text)


def escape_formulas(app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]) -> None:
    """Keep the bars, stars and trailing underscores of a formula from being read as markup. Code stays as it is."""
    in_example = False
    for n, line in enumerate(lines):
        in_example = bool(line.strip()) and (in_example or line.lstrip().startswith(">>>"))
        if not in_example:
            lines[n] = MARKUP.sub(escaped, line)


def escaped(found: re.Match[str]) -> str:
    code, suffix, sign = found.groups()
    return f"\\{sign}" if sign else f"{code}\\ {suffix}" if suffix else code


def mark_untyped(app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]) -> None:
    """Give a field's docstring an empty type, or napoleon would take all before its first colon for one."""
    if what in ("attribute", "property") and lines and lines[0]:
        lines[0] = f": {lines[0]}"


def add_index(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    write_api_pages(ROOT)
    app.connect("source-read", adapt_page)
    app.connect("autodoc-process-docstring", mark_untyped, priority=100)
    app.connect("autodoc-process-docstring", escape_formulas, priority=900)
    app.connect("build-finished", add_index)

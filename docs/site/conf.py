"""The manual as a site: `sphinx-build -W -c docs/site . site`. Pages keep their paths, so links work here and there."""

import re
import shutil
from pathlib import Path

from pygments.lexers import TextLexer

from dntpdp_milp import __version__

project = "dntpdp"
release = __version__
copyright = "2026 The dntpdp authors"

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/*.md", "instances/README.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 4
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
# Plain lists, in which one entry can cover several names.
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
napoleon_use_rtype = False
html_theme = "furo"
html_title = f"dntpdp {release}"
html_copy_source = False


def add_contents(app, page, source):
    """The README's table of pages is the site's menu, so a page that it lacks fails the build."""
    if page == root_doc:
        table = source[0].partition("\n## Documentation\n")[2]
        pages = dict.fromkeys(re.findall(r"\]\(([\w/-]+)\.md", table))
        source[0] += "\n```{toctree}\n:hidden:\n" + "\n".join(pages) + "\n```\n"


def add_index(app, error):
    if error is None and app.builder.name == "html":
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)

"""Settings of the manual. `make docs` builds it into out/docs."""

import sys
from pathlib import Path

import fasteeg

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project, release = "fasteeg", fasteeg.__version__
author = project_copyright = "the fasteeg developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "run_blocks"]
myst_heading_anchors = 4
autodoc_typehints, autodoc_member_order = "none", "bysource"
default_role = "literal"  # docstrings use backticks as Markdown does
napoleon_use_ivar, napoleon_use_rtype = True, False
html_theme, html_title = "furo", f"fasteeg {release}"

"""Sphinx settings. The build needs fbframe installed, and no network."""

import sys
from importlib import metadata
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "fbframe"
release = metadata.version("fbframe")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "reproduction"]
exclude_patterns = ["_build"]

myst_heading_anchors = 3
default_role = "py:obj"

autodoc_default_options = {"members": True, "show-inheritance": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"fbframe {release}"
html_show_copyright = False

import sphinx_autosummary_accessors

import xr_extremal

project = "xr_extremal"
release = xr_extremal.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_autosummary_accessors",
]
templates_path = [sphinx_autosummary_accessors.templates_path]
exclude_patterns = ["_build"]
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_rtype = False
myst_heading_anchors = 3
html_theme_options = {"page_width": "1150px", "body_max_width": "none"}

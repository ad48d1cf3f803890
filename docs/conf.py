"""Sphinx settings. ``make docs`` builds the site in build/docs."""

from statsmodels_volext import __version__

project, release = "statsmodels-volext", __version__
extensions = ["myst_parser", "numpydoc", "sphinx.ext.autodoc", "sphinx.ext.autosummary"]
exclude_patterns = ["_templates"]
templates_path = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_typehints = "none"
add_module_names = False
numpydoc_show_class_members = False

html_theme = "furo"
html_title = project
html_show_copyright = False

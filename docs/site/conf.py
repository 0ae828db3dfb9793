"""Sphinx's settings. `build.py` gathers the pages that they apply to."""

import bayeshawkes

project = "bayeshawkes"
release = bayeshawkes.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "sphinx.ext.napoleon"]

myst_heading_anchors = 6  # the anchors that a repository's host gives to headings
nb_execution_mode = "off"
nb_merge_streams = True
smartquotes = False  # it would turn the -- of a flag into a dash

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autosummary_generate = False
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]  # keeps "kernel, mu" as one entry
napoleon_use_param = False  # it would repeat what is said of "grid, eta" under each
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"{project} {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
html_use_index = False


def _keep_stars(app, what, name, thing, options, lines):
    """In a docstring, the star of "*SQR" is a product of kernels and starts no emphasis."""
    lines[:] = [line if "``" in line else line.replace('"*', r'"\*') for line in lines]


def setup(app):
    app.connect("autodoc-process-docstring", _keep_stars)

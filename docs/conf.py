"""Sphinx's settings for the manual: sphinx-build -W docs build/manual"""

import abm

project = "predator-abm"
release = abm.__version__
copyright = "The predator-abm developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings say what each argument takes, in words
autodoc_member_order = "bysource"
default_role = "literal"  # so that `name` in a docstring is code, as in Markdown
napoleon_use_ivar = True

html_theme = "furo"
html_title = "predator-abm"
html_show_sourcelink = False
html_copy_source = False

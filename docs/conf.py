"""sphinx-build -W docs build/site"""

import panelcoint_sm

project, release = "panelcoint_sm", panelcoint_sm.__version__
author = copyright = "The panelcoint_sm developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", project
default_role = "py:obj"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_default_options = {"members": True, "inherited-members": True}
autodoc_typehints = "none"
napoleon_use_ivar, napoleon_use_param = True, False

"""sphinx-build -W docs build/site"""

from sphinx.application import Sphinx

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


def is_hidden(app: Sphinx, what: str, name: str, member: object, skip: bool, _: object) -> bool:
    """What a model inherits from the class of its options is for its procedure, not for users."""
    function = getattr(member, "func", None) or getattr(member, "fget", None) or member
    owner = getattr(function, "__qualname__", "").partition(".")[0]
    return skip or owner.endswith("Options") or owner in ("BaseException", "Exception")


def setup(app: Sphinx) -> None:
    app.connect("autodoc-skip-member", is_hidden)

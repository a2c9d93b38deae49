"""Sphinx's settings. The source is the project's root, so that links work on the site and in the repository alike."""

from docutils import nodes
from latex2mathml.converter import convert

from bayes_srgm import __version__
from bayes_srgm.released_names import is_old_name

project, release, copyright = "bayes-srgm", __version__, "The bayes-srgm developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["docs/*.md", "notebooks/*.ipynb", "CONTRIBUTING.md", "CHANGELOG.md"]
html_theme = "furo"
html_title = "bayes-srgm"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"
autodoc_default_options = {"members": True, "inherited-members": "tuple,BaseException"}
autodoc_typehints = "none"
napoleon_use_ivar = True
napoleon_use_rtype = False
default_role = "literal"
html_math_renderer = "mathml"


def _mathml(display):
    def visit(translator, node):
        translator.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def _skip_fields_and_old_names(app, what, name, member, skip, options):
    """A named tuple's class lists its fields already, and a name that has changed is listed under its new one."""
    return skip or is_old_name(name, member) or str(member.__doc__).startswith("Alias for field")


def setup(app):
    """Browsers typeset MathML themselves, so the site needs no script from elsewhere."""
    app.add_html_math_renderer("mathml", _mathml("inline"), _mathml("block"))
    app.connect("autodoc-skip-member", _skip_fields_and_old_names)

"""Sphinx's settings. The source is the project's root, so that links work on the site and in the repository alike."""

import runpy
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.util.nodes import make_refnode

from bayes_srgm import __version__
from bayes_srgm.released_names import is_old_name

project, release, copyright = "bayes-srgm", __version__, "The bayes-srgm developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["docs/*.md", "docs/reference/*", "notebooks/*.ipynb", "CONTRIBUTING.md", "CHANGELOG.md"]
html_theme = "furo"
html_title = "bayes-srgm"
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
autodoc_member_order = "groupwise"
add_module_names = False
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"
napoleon_use_ivar = True
napoleon_use_rtype = False
default_role = "py:obj"
html_math_renderer = "mathml"


def _mathml(display):
    def visit(translator, node):
        translator.body.append(convert(node.astext(), display=display))
        raise nodes.SkipNode

    return visit, None


def _skip_fields_and_old_names(app, what, name, member, skip, options):
    """A named tuple's class lists its fields already, and a name that has changed is listed under its new one."""
    return skip or is_old_name(name, member) or str(member.__doc__).startswith("Alias for field")


def _link_by_last_name(app, environment, node, content):
    """Link a class or a type to its page, whichever module it was named from."""
    name = node["reftarget"].rpartition(".")[2]
    if node.get("refdomain") != "py" or not name[:1].isupper():
        return None
    if "." in node["reftarget"] and not node["reftarget"].startswith("bayes_srgm"):
        return None
    for path, entry in environment.domains["py"].objects.items():
        if path.rpartition(".")[2] == name and entry.objtype in ("class", "exception", "type"):
            return make_refnode(app.builder, node["refdoc"], entry.docname, entry.node_id, content)
    return None


def setup(app):
    """Browsers typeset MathML themselves, so the site needs no script from elsewhere."""
    runpy.run_path(str(Path(__file__).with_name("reference_pages.py")))["write_reference"]()
    app.connect("missing-reference", _link_by_last_name)
    app.add_html_math_renderer("mathml", _mathml("inline"), _mathml("block"))
    app.connect("autodoc-skip-member", _skip_fields_and_old_names)

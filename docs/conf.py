"""Sphinx settings. ``make docs`` builds the site in build/docs."""

import re

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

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
html_static_path = ["_static"]
html_css_files = ["math.css"]
html_math_renderer = "mathml"  # browsers draw it themselves, so equations need no network

# Members that one module offers to another. They are no part of the public interface.
INTERNAL = set(
    """
    alternative between bound_formula carried_to changed check_shapes complete_rows count_held
    days_given default_method describe describe_blocks filter_options followed_by forecast_kind
    forecast_shape from_bound_formula future_design future_excess future_terms has_one_start
    has_value_at_risk hold is_row_by_row known_regressors likelihood more_criteria of_returns on
    on_common_sample period_codes point_method read_params results_for returns_from risks_from
    run_particles series_names shifted starts tau terms title variances_from with_blocks with_data
    with_later_terms with_moments
    """.split()  # noqa: SIM905
)


def skip_internal(app, what, name, member, skip, options):
    return True if what == "class" and name in INTERNAL else None


def mathml(latex: str, as_block: bool = False) -> str:
    # Docstrings inherited from statsmodels size their brackets with commands that docutils lacks.
    markup = tex2mathml(re.sub(r"\\[Bb]igg?\b", "", latex), as_block=as_block)
    # Browsers set no space between "log" and its argument.
    return markup.replace("<mo>&ApplyFunction;", '<mo rspace="0.17em">&ApplyFunction;')


def write_inline_math(translator: HTML5Translator, node: nodes.math) -> None:
    translator.body.append(mathml(node.astext()))
    raise nodes.SkipNode


def write_math_block(translator: HTML5Translator, node: nodes.math_block) -> None:
    for equation in node.astext().strip().split("\n\n"):
        translator.body.append(mathml(equation, as_block=True))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_inline_math, None), (write_math_block, None))
    app.connect("autodoc-skip-member", skip_internal)

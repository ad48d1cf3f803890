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


def setup(app):
    app.connect("autodoc-skip-member", skip_internal)

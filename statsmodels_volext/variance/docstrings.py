"""The numpydoc entries that ``forecast``, ``forecast_variance`` and ``get_forecast`` share."""

from ..base.docstrings import SharedEntries

_ENTRIES = {
    "steps": """steps : int, default 1
    Number of rows to forecast.""",
    "long_run": """long_run : "forecast", Series, array_like or dict, optional
    By default the last long-run level known at the origin is held. "forecast" projects each
    driver by a small autoregression, and the returns' own realized variance by this model's
    forecasts. Anything else is a scenario: future values of a driver, in its own units. A dict
    has a scenario or "forecast" under the names of some drivers.""",
    "exog": """exog : array_like, optional
    Future regressors of the mean, a row for each step.""",
    "variance_exog": """variance_exog : array_like, optional
    Future regressors of the variance, a row for each step. Each moves the step after its own.
    Without them, each regressor is forecast by an equation of its own.""",
    "level_exog": """level_exog : array_like, optional
    Regressors of the level, a row for each step. A forecast that depends on the variance needs
    them, unless those that the model was given reach so far.""",
    "index": """index : Index, optional
    Dates of the consecutive steps, by default on the market's current week and hours.""",
    "calendar": """calendar : str or ExchangeCalendar, optional
    An exchange's code, such as "XNYS". The steps are then its trading days.""",
    "shocks": """shocks : {"model", "historical", "evt"}, default "model"
    The source of future shocks. "historical" draws the standardized residuals with replacement.
    "evt" fits a generalised Pareto distribution to the outer tenth on each side, and keeps the
    residuals between. They move intervals, paths and tail risk; ``variance`` stays the model's.""",
}

with_shared_entries = SharedEntries(_ENTRIES)

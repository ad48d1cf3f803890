"""The model confidence set."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..base.reporting.caveats import dataclass_text, with_caveat
from ..base.reporting.summary import Summary, format_number, text_table
from ..data.checks import as_panel
from ..numerics.arguments import check_choice, check_count, check_probability
from ..numerics.types import Array, Data, IntArray, Seed
from . import cautions
from .accuracy import newey_west_lags
from .docstrings import with_shared_entries
from .horizons import Marks
from .matching import check_complete

# arch holds several arrays with this many values.
_MOST_VALUES = 50_000_000


@dataclass(frozen=True, eq=False)
class ModelConfidenceSet:
    """
    The models that cannot be told from the best, with confidence ``1 - alpha``.

    Attributes
    ----------
    pvalues : Series
        Each model's p-value. The set holds the models whose p-value is at least ``alpha``.
    alpha : float
        One minus the confidence.
    mean_losses : Series
        Each model's mean loss.
    """

    pvalues: pd.Series
    alpha: float
    mean_losses: pd.Series = field(repr=False)
    _notes: tuple[str, ...] = field(default=(), repr=False)

    def __repr__(self) -> str:
        return with_caveat(dataclass_text(self), self._notes)

    @property
    def included(self) -> list[str]:
        """The models in the set, in the order of the columns."""
        return list(self.pvalues.index[self.pvalues >= self.alpha])

    @property
    def excluded(self) -> list[str]:
        """The models that are significantly worse than the best."""
        return list(self.pvalues.index[self.pvalues < self.alpha])

    def summary(self) -> Summary:
        """
        A table of each model's mean loss and p-value, and whether it is in the set.

        Returns
        -------
        Summary
            It prints as text, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        cells = {
            "Mean loss": self.mean_losses.map(format_number),
            "P-value": self.pvalues.map("{:.4f}".format),
            "In the set": np.where(self.pvalues >= self.alpha, "yes", "no"),
        }
        title = f"{100 * (1 - self.alpha):g}% model confidence set"
        return Summary([text_table(pd.DataFrame(cells), title)], list(self._notes))


def _first_equal_column(losses: Array) -> IntArray:
    """
    For each column of ``losses``, the first column that equals it up to rounding.

    A column that is another plus a positive constant gets -1: it is worse for certain. The
    bootstrap cannot compare such columns, since their difference has no variance.
    """
    first_equal = np.arange(losses.shape[1])
    sizes = np.abs(losses).max(axis=0)
    for j, column in enumerate(losses.T):
        gaps = column[:, None] - losses
        rounding = 1e-12 * np.minimum(sizes, sizes[j])
        is_constant = np.ptp(gaps, axis=0) <= rounding
        if (is_constant & (gaps[0] > rounding)).any():
            first_equal[j] = -1
        else:
            first_equal[j] = first_equal[np.argmax(is_constant & (gaps[0] >= -rounding))]
    return first_equal


@with_shared_entries
def model_confidence_set(
    losses: Data,
    *,
    alpha: float = 0.1,
    reps: int = 10_000,
    block_size: int | None = None,
    method: str = "R",
    horizon: int | None = None,
    rng: Seed = 0,
) -> ModelConfidenceSet:
    """
    Find the set of models that cannot be told from the best.

    The worst model is dropped for as long as a bootstrap test rejects that all the remaining
    ones have the same expected loss. Data that say little leave many models in the set.

    Parameters
    ----------
    losses : DataFrame
        Dates by models. Identical columns count as one model, and share its p-value.
    alpha : float, default 0.1
        The set holds the best model with probability ``1 - alpha``.
    reps : int, default 10000
        Draws of the stationary bootstrap.
    block_size : int, optional
        The bootstrap's mean block length. By default, the cube root of the number of rows or
        ``3 * (horizon - 1)``, whichever is larger; overlap adds up to a quarter of the rows.
    method : {"R", "max"}, default "R"
        Compare the models in pairs, or each with their average.
    horizon : int, optional
        How many rows ahead the forecasts look, for the default ``block_size``. It is by default
        that of losses which come from a backtest, or else 1.
    rng : int or Generator, default 0
        The seed of the bootstrap.

    Returns
    -------
    ModelConfidenceSet
        ``pvalues``, ``included``, ``excluded`` and ``summary()``.

    References
    ----------
    %(hansen_lunde_nason)s

    Examples
    --------
    >>> import statsmodels_volext as vx
    >>> squares = vx.datasets.load_sp500().ret ** 2
    >>> forecasts = {f"{n} days": squares.rolling(n).mean().shift()["2010":] for n in (22, 250)}
    >>> losses = vx.evaluation.qlike(squares, forecasts)
    >>> list(vx.evaluation.model_confidence_set(losses, reps=1000).included)
    ['22 days', '250 days']
    """
    from arch.bootstrap import MCS  # importing arch loads matplotlib

    alpha = check_probability("alpha", alpha)
    frame = check_complete(as_panel(losses, "losses"), 3)
    in_pairs = check_choice("method", "R" if method == "r" else method, ("R", "max")) == "R"
    reps = check_count("reps", reps, 10)
    nobs, n_models = frame.shape
    most_reps = _MOST_VALUES // (n_models**2 if in_pairs else n_models)
    if reps > most_reps:
        remedy = "Ask for fewer, or pass method='max'" if in_pairs else "Ask for fewer"
        raise ValueError(
            f"{n_models} models are limited to {most_reps:,} reps; got {reps:,}. {remedy}."
        )
    marks = Marks.of(losses)
    horizon = marks.rows_ahead(frame.index, horizon)
    # arch's default, the square root of the rows, rejects a true null twice as often as it should.
    if block_size is None:
        block_size = min(newey_west_lags(nobs, horizon), nobs - 1)
    block_size = check_count("block_size", block_size, 1, nobs - 1)
    generator = np.random.default_rng(rng)

    first_equal = _first_equal_column(frame.to_numpy())
    distinct = np.unique(first_equal[first_equal >= 0])
    pvalues = np.ones(n_models)
    if len(distinct) > 1:
        values = frame.to_numpy()[:, distinct]
        values = values / np.abs(values).max()
        test = MCS(values, alpha, reps, block_size, "r" if in_pairs else "max", seed=generator)
        test.compute()
        pvalues[distinct] = test.pvalues["Pvalue"].sort_index()
    pvalues = np.where(first_equal >= 0, pvalues[first_equal], 0.0)
    notes = (*cautions.on_losses([marks.loss]), *cautions.on_overlap(horizon))
    by_model = pd.Series(pvalues, frame.columns, name="pvalue")
    return ModelConfidenceSet(by_model, alpha, frame.mean(), notes)

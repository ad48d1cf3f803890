"""What the results of every model with MIDAS terms say about their drivers."""

from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from ..base.reporting.summary import SummaryContents
from ..base.results import Results
from ..data.checks import warn
from ..numerics.arguments import check_choice, check_flag, check_probability
from ..numerics.types import Array, Seed
from ..numerics.workers import progress_bar
from .driven import DrivenModel
from .placebo.by_state import equality_test
from .placebo.driver_test import MOST_REPS, DriverTest, Placebos
from .placebo.interval import InvertedTest
from .placebo.refits import likelihood_ratio_test
from .placebo.report import (
    Findings,
    describe_missing_ends,
    equality_name,
    names_with_theta,
    show_findings,
    tested_names,
)
from .states import named
from .weights import WeightFamily

if TYPE_CHECKING:
    from ..regression.model import MIDASRegression

# The models that have ``_terms``.
ModelWithTerms: TypeAlias = "DrivenModel | MIDASRegression"
ModelWithTermsT = TypeVar("ModelWithTermsT", bound=ModelWithTerms)

WALD_TEST_NOTE = (
    "A driver's own p-value and interval do not test whether it matters: they reject theta = 0 "
    "far too often. The placebo test does, by test_driver()."
)
_EFFECT_LABELS = ["theta", "lower", "upper", "percent", "percent_lower", "percent_upper"]
_USUAL_REPS = {"score": 999, "lr": 199}
# The largest test that a summary runs, as periods times lags times shapes of the weights.
_MOST_IN_SUMMARY = {"score": 100_000_000, "lr": 500_000}


class DriverResults(Results[ModelWithTermsT]):
    """Results of a model that may have MIDAS terms: their placebo test and summary notes."""

    _effect_unit = "% of volatility"  # of ``_percent_change``, as the summary names it

    @property
    def lag_weights(self) -> dict[str, pd.Series]:
        """Each driver's weights by lag; for a term that has no theta, its coefficients."""
        raise NotImplementedError

    def test_driver(
        self,
        name: str | None = None,
        *,
        reps: int | None = None,
        rng: Seed = 0,
        statistic: str = "auto",
        equal: bool = False,
    ) -> DriverTest:
        """
        Test whether a driver matters, against placebos that are as persistent as it is.

        The model is fitted once without the driver, on the same rows and with its other drivers.

        Parameters
        ----------
        name : str, optional
            The name of the driver to test. It is needed if the model has several. With ``by``,
            "spread[True]" tests one state, and "spread" all of them jointly.
        reps : int, optional
            Number of placebos, by default 999 for the score and 199 for the likelihood ratio. The
            smallest possible p-value is ``1 / (1 + reps)``.
        rng : int or Generator, default 0
            Seed of the placebos. The default repeats them from call to call.
        statistic : {"auto", "score", "lr"}, default "auto"
            The score statistic needs no further fit. The likelihood ratio takes one for each
            placebo, and also finds a gain that lies far from the fit without the driver. "auto"
            uses it under the linear link for a driver that is never negative, such as realized
            variance. One state, and ``equal``, always take the score.
        equal : bool, default False
            Test instead that the driver has the same theta in all its states. The model is then
            fitted without ``by``.

        Returns
        -------
        DriverTest
            ``statistic``, ``pvalue``, ``sign``, ``placebos``, ``summary()`` and ``plot()``.

        Raises
        ------
        ValueError
            If the model has no driver, or has several and none is named.

        Notes
        -----
        Theta's entry in ``pvalues`` rejects far too often, for two reasons. The lag weights
        are not identified when theta is zero (Davies 1987), and any persistent series explains
        some of the slow movement in volatility by chance.

        This test ranks the driver's statistic, at the best shape of the weights, among those of
        placebos. Like the surrogate data of Theiler et al. (1992), these have the driver's values
        and persistence, and are unrelated to the response.

        References
        ----------
        Davies, R. B. (1987). Hypothesis testing when a nuisance parameter is present only under
        the alternative. Biometrika.

        Theiler, J., Eubank, S., Longtin, A., Galdrikian, B. and Farmer, J. D. (1992). Testing for
        nonlinearity in time series: The method of surrogate data. Physica D.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> data = vx.datasets.load_sp500()
        >>> results = vx.GARCHMIDAS.from_formula("ret ~ midas(default_spread, 12)", data).fit()
        >>> results.test_driver().pvalue < 0.05
        True
        """
        j, state = self._term_and_state(name)
        term = self.model._terms[j]
        name = term.name if state is None else names_with_theta(term)[state]
        if check_flag("equal", equal) and (state is not None or len(term.family.states) < 2):
            raise ValueError(
                f"equal=True compares the states of a driver, and {name} has only one. Name a "
                "driver whose by= takes several values in the sample, without brackets."
            )
        needs_score = equal or state is not None
        if check_choice("statistic", statistic, ("auto", "score", "lr")) == "auto":
            statistic = "score" if needs_score else self._usual_statistic(j)
        placebos = Placebos(_USUAL_REPS[statistic] if reps is None else reps, rng)
        if statistic == "lr":
            if needs_score:
                raise ValueError("statistic='lr' tests all states jointly. Use statistic='score'.")
            model = self._likelihood_model("statistic='lr'")
            return likelihood_ratio_test(model, j, self.method, placebos)
        if not isinstance(self.model, DrivenModel):
            return placebos.test(name, self.model._alternative(j))
        if equal:
            return equality_test(self.model, j, self.method, placebos)
        with self.model._driver_search(self.method) as search:
            alternative = search.alternative(j, self._start_without_driver(), state)
        return placebos.test(name, alternative)

    def _start_without_driver(self) -> Array | None:
        """Where a fit without one driver starts. With many, a whole search costs too much."""
        is_near = len(self.model._terms) > 2 and self.method != "fixed" and not self.estimate.reused
        return self.estimate.params if is_near else None

    def driver_effect(
        self, name: str | None = None, *, alpha: float = 0.05, reps: int = 199, rng: Seed = 0
    ) -> pd.Series | pd.DataFrame:
        """
        How much a driver moves volatility, with an interval that holds on real returns.

        The interval has the values of theta that the placebo test does not reject. It is two to
        three times as wide as that of ``conf_int``, which covers the truth far too seldom.

        Parameters
        ----------
        name : str, optional
            The name of the driver. It is needed if the model has several. With ``by``,
            "spread[True]" names one state.
        alpha : float, default 0.05
            The interval has the level ``1 - alpha``.
        reps : int, default 199
            Number of placebos.
        rng : int or Generator, default 0
            Seed of the placebos. The default repeats them from call to call.

        Returns
        -------
        Series or DataFrame
            ``theta``, with its ``lower`` and ``upper`` end. ``percent``, ``percent_lower`` and
            ``percent_upper`` are the change in long-run volatility, in percent, when the weighted
            driver rises by one standard deviation. In DCC-MIDAS they are the change in the mean
            long-run correlation, in percentage points. The bare name of a driver with ``by`` gives
            a row of these for each state, all for the whole sample's standard deviation.

        Raises
        ------
        ValueError
            If the driver's weights have no theta, or the model is a regression.

        Warns
        -----
        ValueWarning
            If the interval lacks an end, which is then infinite, or if it is empty, and NaN.

        Notes
        -----
        The percentages hold the weights at their estimate. Under the linear link they start from
        the mean long-run variance.

        Examples
        --------
        >>> import statsmodels_volext as vx
        >>> data = vx.datasets.load_sp500()
        >>> results = vx.GARCHMIDAS.from_formula("ret ~ midas(default_spread, 12)", data).fit()
        >>> effect = results.driver_effect()
        >>> bool(0 < effect["lower"] < effect["theta"] < effect["upper"])
        True
        """
        j, state = self._term_and_state(name)
        placebos = Placebos(reps, rng)
        all_states = range(len(self.model._terms[j].family.states) if state is None else 0)
        effects = [self._effect(j, each, alpha, placebos) for each in all_states or [state]]
        for problem in filter(None, map(describe_missing_ends, effects)):
            warn(problem)
        return pd.DataFrame(effects) if all_states else effects[0]

    def _effect(self, j: int, state: int | None, alpha: float, placebos: Placebos) -> pd.Series:
        """The figures of ``driver_effect`` for term ``j``, or for one ``state`` of it."""
        model = self._likelihood_model("driver_effect")
        term = model._terms[j]
        if not isinstance(term.family, WeightFamily):
            raise ValueError(
                f"The {term.weights!r} weights of {term.name} have no theta. Use test_driver, or "
                "weights such as 'beta'."
            )
        params = self.estimate.params
        with model._driver_search(self.method) as search:
            alpha = check_probability("alpha", alpha)
            test = InvertedTest(search, j, params, placebos, alpha, state)
            ends = test.interval(self._start_without_driver())
            thetas = np.array([params[search.of_term(j)][state or 0], *ends])
            spread = search.weighted_driver(j, params).std()
        percents = self._percent_change(thetas * spread)
        return pd.Series(
            np.r_[thetas, percents], _EFFECT_LABELS, name=names_with_theta(term)[state or 0]
        )

    def _percent_change(self, changes: Array) -> Array:
        """The change in long-run volatility, in percent, from ``changes`` in the long-run index."""
        return 100 * np.expm1(changes / 2)

    def _term_and_state(self, name: str | None) -> tuple[int, int | None]:
        """The position of the driver that a user names, or of the only one, and of its state."""
        if self.estimate.constraints:
            raise ValueError(
                "The placebo test fits the model again, and cannot keep the constraints of "
                "fit_constrained. Call it on the results of fit()."
            )
        names = [term.name for term in self.model._terms]
        if not names:
            raise ValueError("The model has no driver to test. Give it one with long_run=.")
        if name is None and len(names) > 1:
            raise ValueError(f"Name the driver to test: one of {', '.join(map(repr, names))}.")
        places: dict[str, tuple[int, int | None]] = {}
        for j, term in enumerate(self.model._terms):
            places[term.name] = j, None
            for i, state in enumerate(term.family.states):
                places[named(term.name, state)] = j, i
        return (0, None) if name is None else places[check_choice("name", str(name), list(places))]

    def _likelihood_model(self, request: str) -> DrivenModel:
        """The model, unless it is a regression, which cannot serve the user's ``request``."""
        if not isinstance(self.model, DrivenModel):
            raise ValueError(
                f"{request} is for drivers of a variance or a correlation. In a regression, use "
                "test_driver() as it is, and conf_int() with cov_type='HAC'."
            )
        return self.model

    def _usual_statistic(self, j: int) -> str:
        """The statistic that suits the form of term ``j``, whatever the data say."""
        if not isinstance(self.model, DrivenModel):
            return "score"
        with self.model._driver_search(self.method) as search:
            return "lr" if search.only_positive(j) else "score"

    # The summary.

    def _shows_placebos(self) -> bool:
        """Whether the summary is that of a likelihood fit with drivers."""
        is_likelihood = self.method in ("mle", "composite", "fixed")
        return is_likelihood and isinstance(self.model, DrivenModel) and bool(self.model._terms)

    def _add_tests(self, contents: SummaryContents, alpha: float, run: bool) -> None:
        if not self._shows_placebos():
            return
        terms = self.model._terms
        found: dict[str, Findings] = {}
        with progress_bar(len(terms), "Placebo tests", "driver", None, delay=2) as bar:
            for j in range(len(terms)):
                if run and self._is_quick(j):
                    found |= self._findings(j, alpha)
                bar.update()
        show_findings(contents, terms, found, alpha, self._effect_unit)

    def _is_quick(self, j: int) -> bool:
        """Whether the test of term ``j`` takes at most about ten seconds."""
        drivers = self._likelihood_model("summary").sample.drivers
        term = drivers.terms[j]
        size = drivers.packed.periods[j] * len(term.lags) * len(term.family.distinct_weights())
        return size * len(tested_names(term)) <= _MOST_IN_SUMMARY[self._usual_statistic(j)]

    def _findings(self, j: int, alpha: float, with_effects: bool = True) -> dict[str, Findings]:
        """The tests and the effects of term ``j``, by name. They are kept for the next summary."""
        tests = vars(self).setdefault("_kept_tests", {})
        effects = vars(self).setdefault("_kept_effects", {})
        term = self.model._terms[j]
        found = {}
        for name in tested_names(term):
            if name not in tests:
                equal = name == equality_name(term)
                tests[name] = self.test_driver(term.name if equal else name, equal=equal)
            has_effect = with_effects and name in names_with_theta(term) and self.method != "fixed"
            if has_effect and (name, alpha) not in effects:
                reps = min(max(199, round(10 / alpha) - 1), MOST_REPS)
                _, state = self._term_and_state(name)
                effects[name, alpha] = self._effect(j, state, alpha, Placebos(reps, 0))
            found[name] = Findings(tests[name], effects.get((name, alpha)))
        return found

    def _states_mix_level_and_slope(self, j: int) -> bool:
        """Whether the thetas of term ``j`` alone can give its states different levels."""
        if len(self.model._terms[j].family.states) < 2 or not isinstance(self.model, DrivenModel):
            return False
        sample = self.model.sample
        return sample.drivers.is_far_from_origin(j) and not sample.inputs.level_names

    def _model_notes(self) -> list[str]:
        if not self.model._terms:
            return super()._model_notes()
        notes = []
        all_weights = self.lag_weights
        for j, term in enumerate(self.model._terms):
            notes.append(term._describe())
            if self._states_mix_level_and_slope(j):
                notes.append(
                    f"{term.name} is far from zero, so a difference between its thetas may be one "
                    "between the states' levels. Pass standardize=True to its Midas, or give the "
                    "state a level of its own."
                )
            weights = all_weights[term.name]
            # Weights have collapsed if one lag after the second has most of them.
            if term.family.shapes and weights.argmax() >= 2 and weights.max() > 0.5:
                notes.append(
                    f"The weights of {term.name} collapse on lag {weights.idxmax()}, which has "
                    f"{weights.max():.0%} of them. One late lag often fits by chance: compare "
                    "'beta' weights."
                )
        if not self._shows_placebos():
            notes.append(WALD_TEST_NOTE)
        return notes + super()._model_notes()

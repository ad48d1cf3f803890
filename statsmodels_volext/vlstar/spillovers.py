"""What the results of a vector autoregression say about the spread of shocks."""

import numbers
from functools import partial

import pandas as pd

from ..base.prediction import MOST_STEPS
from ..base.reporting.connectedness import Connectedness, variance_shares
from ..base.reporting.responses import ImpulseResponses, response_frame
from ..forecast.paths import MOST_PATHS
from ..numerics.arguments import check_count, seed_from
from ..numerics.types import Array, Seed
from .autoregression_results import AutoregressionResults, AutoregressionT
from .bootstrap import response_draws
from .docstrings import with_shared_entries
from .forecasting import check_cells
from .responses import GeneralizedImpulse, check_stable, histories_in

# The figures are those of tests/vlstar/test_coverage_on_real_shocks.py.
_BANDS_NOTE = (
    "With real shocks, 95% bands covered in 82% of samples at step 0, and in 93% to 97% later."
)
_LEAST_REPS = 19


class SpilloverResults(AutoregressionResults[AutoregressionT]):
    """The results of a vector autoregression, with impulse responses and connectedness."""

    _bands_note = _BANDS_NOTE

    @with_shared_entries
    def impulse_responses(
        self,
        steps: int,
        *,
        regime: int | None = None,
        size: float = 1.0,
        simulations: int = 10_000,
        reps: int = 199,
        rng: Seed = 0,
    ) -> ImpulseResponses:
        """
        Generalised impulse responses (Koop, Pesaran and Potter 1996), with bootstrap bands.

        A shock sets one equation's error, and the others move with it as far as they are
        correlated. So the order of the equations does not matter. In a realized model the
        equations are those of the transformed elements, as in ``resid``.

        Parameters
        ----------
        steps : int
            The last step. Step 0 is the period of the shock.
        %(regime)s
        size : float, default 1
            The shock, in standard deviations of the error. It may be negative.
        %(simulations)s
        reps : int, default 199
            Number of times that the model is fitted again when bands are first asked for.
        rng : int or Generator, default 0
            Seed of the paths and of the bootstrap.

        Returns
        -------
        ImpulseResponses
            ``responses``, ``conf_int()``, ``summary()`` and ``plot()``.

        References
        ----------
        Koop, G., Pesaran, M. H. and Potter, S. M. (1996). Impulse response analysis in nonlinear
        multivariate models. Journal of Econometrics.

        Pesaran, M. H. and Shin, Y. (1998). Generalized impulse response analysis in linear
        multivariate models. Economics Letters.

        Examples
        --------
        >>> import numpy as np
        >>> import statsmodels_volext as vx
        >>> rv = np.log(vx.realized_variance(vx.datasets.load_markets()[["sp500", "oil"]], "M"))
        >>> results = vx.VLSTAR(rv, "sp500", common=True).fit()
        >>> results.impulse_responses(12, regime=2, size=-2).responses["sp500"].shape
        (13, 2)
        """
        steps = check_count("steps", steps, 1)
        reps = check_count("reps", reps, _LEAST_REPS)
        if isinstance(size, bool) or not isinstance(size, numbers.Real) or not 0 < abs(size) < 1e6:
            raise ValueError(
                "size is the shock in standard deviations, such as 1 or -2, and neither zero nor "
                f"a million or more; got {size!r}."
            )
        names = self._names
        check_cells("bands", reps * (steps + 1) * len(names) ** 2, "steps or reps")
        experiment = self._experiment(steps, regime, float(size), simulations, rng)
        values = self._responses(experiment)
        notes = [f"The shock is {float(size):+g} times the standard deviation of the error."]
        notes += self._experiment_notes(experiment, regime)
        draws = None
        if self.method != "fixed":
            trim = self.model._trim
            draws = partial(response_draws, experiment, self.estimate, trim, values, reps)
            notes.append(f"Bands come from {reps} fits to bootstrap samples.")
            notes.append(self._bands_note)
        frame = response_frame(values, pd.RangeIndex(steps + 1), names, names)
        return ImpulseResponses(frame, draws, _titled("Responses to a shock", regime), notes)

    @with_shared_entries
    def connectedness(
        self,
        horizon: int = 10,
        *,
        regime: int | None = None,
        simulations: int = 10_000,
        rng: Seed = 0,
    ) -> Connectedness:
        """
        Diebold and Yilmaz's (2012) connectedness, from the generalised impulse responses.

        The squared responses to shocks of one standard deviation are summed over the horizon, and
        scaled so that each series' shares add up to 100 (Lanne and Nyberg 2016).

        Parameters
        ----------
        horizon : int, default 10
            Number of steps, of which the period of the shock is the first.
        %(regime)s
        %(simulations)s
        rng : int or Generator, default 0
            Seed of the paths.

        Returns
        -------
        Connectedness
            ``table``, ``total``, ``net``, ``summary()`` and ``plot()``.

        References
        ----------
        Diebold, F. X. and Yilmaz, K. (2012). Better to give than to receive: predictive directional
        measurement of volatility spillovers. International Journal of Forecasting.

        Lanne, M. and Nyberg, H. (2016). Generalized forecast error variance decomposition for
        linear and nonlinear multivariate models. Oxford Bulletin of Economics and Statistics.

        Examples
        --------
        >>> import numpy as np
        >>> import statsmodels_volext as vx
        >>> rv = np.log(vx.realized_variance(vx.datasets.load_markets()[["sp500", "oil"]], "M"))
        >>> results = vx.VLSTAR(rv, "sp500", common=True).fit()
        >>> results.connectedness(10, regime=2).table.sum(axis=1).round().tolist()
        [100.0, 100.0]
        """
        names = self._names
        if len(names) < 2:
            raise ValueError(f"Connectedness needs two or more equations; got only {names[0]}.")
        horizon = check_count("horizon", horizon, 1, MOST_STEPS)
        experiment = self._experiment(horizon - 1, regime, 1.0, simulations, rng)
        shares = variance_shares(self._responses(experiment))
        notes = [f"The horizon is {horizon}.", *self._experiment_notes(experiment, regime)]
        return Connectedness(shares, names, None, _titled("Connectedness", regime), notes)

    def _experiment(
        self, steps: int, regime: int | None, size: float, simulations: int, rng: Seed
    ) -> GeneralizedImpulse:
        """Check a user's arguments, and set up the shocks that they describe."""
        equations = self._equations
        n, regimes, regressors = equations.coefficients.shape
        if regime is not None and check_count("regime", regime, 1) > regimes:
            known = "one regime. Leave it out" if regimes == 1 else f"regimes 1 to {regimes}"
            raise ValueError(f"regime is {regime}, but the model has {known}.")
        steps = check_count("steps", steps, 0, MOST_STEPS)
        paths = check_count("simulations", simulations, 2, MOST_PATHS)
        if regimes > 1:
            check_cells("paths", paths * (n + 1) * regressors, "simulations")
        histories = histories_in(equations, self.estimate.params, regime)
        return GeneralizedImpulse(equations, histories, steps, size, paths, seed_from(rng))

    def _responses(self, experiment: GeneralizedImpulse) -> Array:
        return check_stable(experiment.responses(self.estimate.params, self.sigma_u.to_numpy()))

    def _experiment_notes(self, experiment: GeneralizedImpulse, regime: int | None) -> list[str]:
        """A note on the rows over which the responses of a nonlinear model are averaged."""
        if self.model.regimes == 1:
            return []
        rows = f"all {self.nobs} rows"
        if regime is not None:
            rows = f"the {len(experiment.histories)} of {self.nobs} rows in regime {regime}"
        return [f"Responses are averaged over {rows}."]


def _titled(title: str, regime: int | None) -> str:
    return title if regime is None else f"{title} in regime {regime}"

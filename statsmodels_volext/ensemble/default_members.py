"""
The default members of an ensemble, and how each is fitted.

Estimates of how slowly volatility moves are noisy, even on ten years of days, and that noise costs
more than their bias. So two of the three default members have typical parameters, and take only
their level and their asymmetry from the sample.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..garch.mf2_model import MF2GARCH
from ..garch.model import GARCH
from ..garch.realized_model import RealizedGARCH
from ..garch.recursive_model import RecursiveModel
from ..garch.results import GARCHResults
from ..midas.aligning.inputs import Inputs
from ..midas.term import Midas
from ..numerics.types import Data
from .members import FittedMembers

_Params = dict[str, float]

# The members' names.
GJR = "GJR"
SLOW_GJR = "slow GJR"
TYPICAL_MF2 = "typical MF2"
GJR_X = "GJR-X"
REALIZED_GARCH = "Realized GARCH"
WITH_DRIVERS = " with drivers"
WITH_ALL_DRIVERS = "GJR with all drivers"  # has no weight, and tests those that have none

# The parameters of the typical members. ``arch`` is alpha + gamma / 2.
_SLOW = {"arch": 0.03, "beta": 0.968}
_MF2 = {"arch": 0.12, "beta": 0.83, "lambda1": 0.5, "lambda2": 0.47}
_MF2_WINDOW = 126
# The parameters of a GJR with t shocks. Any others are its drivers'.
_PLAIN_GJR = ("const", "alpha", "gamma", "beta", "m", "nu")
# MF2-GARCH's forecast grows with the shock's kurtosis, which is moderate from here on.
_LEAST_NU = 5.0
# A fit whose variance is this far off the squared returns, on average, is no basis for a forecast.
_MOST_BIAS = 1.5
# A driver needs a placebo p-value of at most this, over the number of drivers.
DRIVER_LEVEL = 0.05


def default_names(inputs: Inputs) -> list[str]:
    """The names of the members that an ensemble of these data may have."""
    estimated = [GJR] if inputs.realized is None else [GJR_X, REALIZED_GARCH]
    names = [*estimated, SLOW_GJR, TYPICAL_MF2]
    if not inputs.long_run:
        return names
    twins = [name + WITH_DRIVERS for name in dict.fromkeys([GJR, *names])]
    if len(inputs.long_run) > 1:
        names.append(WITH_ALL_DRIVERS)
    return names + twins


def fit_default(inputs: Inputs, missing: str) -> FittedMembers:
    """Fit the default members and, if any driver passes its test, a twin of each that has it."""
    members = FittedMembers()
    plain = _DefaultGroup(members, inputs, missing, [])
    plain.add_all(plain.fit_gjr())
    if not inputs.long_run:
        return members

    driven = _DefaultGroup(members, inputs, missing, inputs.with_moments_of(None).long_run)
    if (gjr := driven.fit_gjr()) is None:
        return members
    passed = [term for term in driven.terms if _passes(members, gjr, term.name)]
    is_reduced = 0 < len(passed) < len(driven.terms)
    members.add(WITH_ALL_DRIVERS if is_reduced else GJR + WITH_DRIVERS, gjr, 0)
    if is_reduced:
        driven.terms = passed
        gjr = driven.fit_gjr()
    if passed and gjr is not None:
        driven.add_all(gjr)
    return members


def _passes(members: FittedMembers, gjr: GARCHResults, name: str) -> bool:
    """Whether the driver ``name`` earns weight by its placebo test. A remark gives the outcome."""
    pvalue = gjr.test_driver(name).pvalue
    level = DRIVER_LEVEL / len(gjr.model._terms)
    verdict = "counts" if pvalue <= level else "has no weight"
    members.remarks.append(
        f"{name} {verdict}: its placebo p-value is {pvalue:.3f}, and at most {level:.3g} is needed."
    )
    return pvalue <= level


def _is_unbiased(results: GARCHResults) -> bool:
    """Whether the fitted variance has about the size of the squared residuals."""
    squares = results.resid.to_numpy() ** 2
    variance = results.conditional_variance.to_numpy()
    ratios = [np.nanmean(variance) / np.nanmean(squares), np.nanmean(squares / variance)]
    return bool(np.abs(np.log(ratios)).max() < np.log(_MOST_BIAS))


@dataclass
class _DefaultGroup:
    """The default members with the drivers ``terms``, if any. Their fits go to ``members``."""

    members: FittedMembers
    inputs: Inputs
    missing: str
    terms: list[Midas]

    def _name(self, name: str) -> str:
        return name + WITH_DRIVERS if self.terms else name

    def _model(self, model_class: Callable[..., RecursiveModel], **options: Data) -> RecursiveModel:
        return model_class(self.inputs.endog, long_run=self.terms, missing=self.missing, **options)

    def _fit(
        self, name: str, model_class: type[RecursiveModel], **options: Data
    ) -> GARCHResults | None:
        """A fit with t shocks or, where pegs or stale prices bias that, with normal ones."""

        def fit() -> GARCHResults:
            results = self._model(model_class, dist="t", **options).fit()
            if results.converged and _is_unbiased(results):
                return results
            self.members.remarks.append(
                f"{self._name(name)} has normal shocks, since t shocks gave it a variance far from "
                "the squared returns', or no maximum."
            )
            return self._model(model_class, **options).fit()

        return self.members.attempt(self._name(name), fit)

    def fit_gjr(self) -> GARCHResults | None:
        """The fit from which the typical members take their asymmetry, tails and drivers."""
        return self._fit(GJR, GARCH)

    def add_all(self, gjr: GARCHResults | None) -> None:
        """Give a third of the weight to the estimated members, and a third to each typical one."""
        add = self.members.add
        if (measure := self.inputs.realized) is None:
            add(self._name(GJR), gjr, 2)
        else:
            add(self._name(GJR_X), self._fit(GJR_X, GARCH, variance_exog=measure), 1)
            realized = self._fit(REALIZED_GARCH, RealizedGARCH, realized=measure)
            add(self._name(REALIZED_GARCH), realized, 1)
        fitted = {} if gjr is None else gjr.params.to_dict()
        # The slow GJR is the estimated one's model at other parameters, if that has t shocks.
        slow_gjr = partial(self._slow_gjr, gjr.model if gjr and "nu" in fitted else None)
        for name, fix in ((SLOW_GJR, slow_gjr), (TYPICAL_MF2, self._typical_mf2)):
            add(self._name(name), self.members.attempt(self._name(name), partial(fix, fitted)), 2)

    def _slow_gjr(self, model: RecursiveModel | None, fitted: _Params) -> GARCHResults:
        model = model or self._model(GARCH, dist="t")
        params = _typical(model, fitted, **_SLOW)
        params["m"] = np.log(_level(model, params))
        return model.fix(params)

    def _typical_mf2(self, fitted: _Params) -> GARCHResults:
        model = self._model(MF2GARCH, dist="t", window=_MF2_WINDOW)
        params = _typical(model, fitted, **_MF2)
        params["lambda0"] = (1 - params["lambda1"] - params["lambda2"]) * _level(model, params)
        return model.fix(params)


def _typical(model: RecursiveModel, fitted: _Params, arch: float, **typical: float) -> _Params:
    """All parameters but the level: the ``typical`` ones, and the rest from a ``fitted`` GJR."""
    params = dict.fromkeys(model.param_names, 0.0)
    params |= {name: value for name, value in fitted.items() if name not in _PLAIN_GJR}
    params |= typical
    # The asymmetry, gamma / (2 alpha + gamma), lies halfway between the fit's and one half.
    news = 2 * fitted.get("alpha", 0.0) + fitted.get("gamma", 0.0)
    asymmetry = 0.25 + fitted["gamma"] / news / 2 if news > 1e-6 and "nu" in fitted else 0.5
    params["alpha"] = arch * (1 - asymmetry)
    params["gamma"] = 2 * arch * asymmetry
    params["const"] = model.parts.mean.y.mean()
    params["nu"] = max(fitted.get("nu", _LEAST_NU), _LEAST_NU)
    return params


def _level(model: RecursiveModel, params: _Params) -> float:
    """The mean square of the residuals over the drivers' factor."""
    residuals = model.parts.mean.y - params["const"]
    return float(np.mean(residuals**2 / model._tau(model.space.read(params))))

"""The part of statsmodels' MLEModel interface that the SV models share."""

from typing import Any, NoReturn

import numpy as np
from statsmodels.tsa.statespace.mlemodel import MLEModel

from ..base.estimate import Estimate
from ..numerics.types import Array, Data
from ..variance.model import VarianceModel


class StateSpaceModel(VarianceModel, MLEModel):
    """A model whose Kalman-filter methods go to its linear form, or say that it has none."""

    @property
    def _linear(self) -> Any:
        raise ValueError(
            f"{type(self).__name__} has no linear form for the Kalman filter. Use fit() or fix()."
        )

    @property
    def ssm(self) -> Any:
        """The state space of the log squared residuals."""
        return self._linear.ssm

    def update(self, params: Data) -> Array:
        """Write ``params`` into ``ssm``."""
        return self._linear.update(params)

    def smooth(self, params: Data) -> Any:
        """Kalman filter and smoother of the log squared residuals, at ``params``."""
        return self.results_for(Estimate.fixed(self.update(params), "qml"))

    filter = smooth

    def transform_params(self, unconstrained: Array) -> Array:
        """Parameters at the optimiser's coordinates."""
        return self.space.to_params(np.asarray(unconstrained, np.float64))

    def untransform_params(self, constrained: Data) -> Array:
        """The optimiser's coordinates of the parameters."""
        return self.space.to_working(self.read_params(constrained))

    def fix_params(self, params: Any) -> NoReturn:
        """Not supported: ``fix`` holds all parameters, and a tight prior holds one."""
        raise NotImplementedError(
            "SV models cannot hold some parameters and estimate the rest. Use fix(params) for "
            "all of them, or a tight prior."
        )

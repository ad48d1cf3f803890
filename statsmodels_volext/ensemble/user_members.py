"""The members that a user chooses, in place of the default ones."""

from collections.abc import Mapping
from functools import partial
from itertools import repeat

import numpy as np
import pandas as pd

from ..data.checks import quietly
from ..data.dates.index import format_date, is_dated, shared_keys
from ..numerics.types import Data
from ..variance.model import VarianceModel
from .members import FittedMembers, left_out

MOST_MEMBERS = 50


def read_members(members: Data, returns: pd.Series) -> tuple[dict[str, VarianceModel], list[str]]:
    """The user's models by name, and a note on each that a function failed to build."""
    if not isinstance(members, Mapping | list | tuple) or not members:
        raise TypeError(
            "members takes a dict or a list of one or more models, such as "
            "{'GJR': GARCH(returns, dist='t')}, or of functions from returns to a model."
        )
    if len(members) > MOST_MEMBERS:
        raise ValueError(
            f"An ensemble is limited to {MOST_MEMBERS} members; got {len(members)}. Pass fewer."
        )
    pairs = members.items() if isinstance(members, Mapping) else zip(repeat(None), members)
    models: dict[str, VarianceModel] = {}
    notes = []
    for position, (key, member) in enumerate(pairs, 1):
        label = f"Member {position}" if key is None else str(key)
        if callable(member):
            try:
                with quietly():
                    member = member(returns.copy())
            except ValueError as error:
                notes.append(left_out(label, error))
                continue
        _check_member(member, label, returns)
        name = member._title if key is None else label
        models[f"{name} ({position})" if name in models else name] = member
    return models, notes


def _check_member(member: Data, label: str, returns: pd.Series) -> None:
    """Refuse a ``member`` that is not a GARCH or SV model of the ensemble's own ``returns``."""
    if not isinstance(member, VarianceModel) or member._point_method != "mle":
        raise TypeError(
            f"{label} must be a GARCH or SV model that maximum likelihood can fit, before fit(); "
            f"got {type(member).__name__}."
        )
    if member.sample.design.exog_names:
        raise ValueError(
            f"{label} has regressors in its mean. Remove their effect from the returns."
        )
    own = member.sample.design.endog
    whole = returns.dropna().iloc[-len(own) :]
    labels = [own.index, whole.index]
    if all(map(is_dated, labels)):
        labels = shared_keys(*labels)
    has_same_rows = labels[0].equals(labels[1])
    if not (has_same_rows and np.allclose(own, whole, rtol=1e-9, atol=0)):
        raise ValueError(
            f"{label} holds other returns than the ensemble, whose last is at "
            f"{format_date(whole.index[-1])}. Build it on the same series, in the same unit."
        )


def fit_user_members(models: dict[str, VarianceModel], notes: list[str]) -> FittedMembers:
    """Fit the ``models``, with equal weights. ``notes`` name those that could not be built."""
    members = FittedMembers(notes=list(notes))
    for name, model in models.items():
        members.add(name, members.attempt(name, partial(model.fit, "mle")), 1)
    return members

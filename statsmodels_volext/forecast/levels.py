"""The tail probability of a value at risk, which users often mistake for its confidence level."""

from ..data.checks import warn
from ..numerics.arguments import check_probability


def check_tail(alpha: float) -> float:
    """Return the tail probability ``alpha``, after a warning if it is a confidence level."""
    alpha = check_probability("alpha", alpha)
    if alpha > 0.5:
        warn(
            f"alpha is the probability of the tail, so {alpha:g} asks for a loss that is exceeded "
            f"most of the time. For the {100 * alpha:g}% level, pass {1 - alpha:.6g}."
        )
    return alpha

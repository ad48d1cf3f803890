"""Real series, and the comparison of default fits on them with fits from random starts."""

import warnings
from contextlib import contextmanager

import numpy as np

# A default fit that ends further below the best start, in log likelihood, has missed the maximum.
MISS = 0.1


@contextmanager
def unwarned():
    """Hard series and wild starts give warnings, which are not the subject here."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def log_returns(prices):
    return 100 * np.log(prices.dropna()).diff().iloc[1:]


def best_of_starts(model, draw, starts, *method):
    """The highest log likelihood that is reached from ``starts`` calls of ``draw(model, rng)``."""
    rng = np.random.default_rng(0)
    with unwarned():
        return max(model.fit(*method, start_params=draw(model, rng)).llf for _ in range(starts))


def share_missed(title, shortfalls, starts):
    """Print how far the default fits, by name, end below the best start. Run pytest with -s."""
    missed = {name: round(float(gap), 2) for name, gap in shortfalls.items() if gap > MISS}
    worst = max(0, *shortfalls.values())
    print(
        f"\n{title}: {len(shortfalls)} cases, {starts} starts, {len(missed)} missed, "
        f"worst by {worst:.2f} {missed or ''}"
    )
    return len(missed) / len(shortfalls)

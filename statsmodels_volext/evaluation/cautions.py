"""
The wording of the notes that several tests of forecasts share, where they miss their level.

The figures round those of "On real returns" in docs/evaluation-details.md.
No note depends on the sample's tails: a test fails most in samples that happen to lack a crisis.
"""

from collections.abc import Sequence

_SQUARED_ERRORS = ("mse", "frobenius", "euclidean")
_NOT_ROBUST = ("mae", "mse_sd", "mae_sd", "r2log")

SQUARED = (
    "On squared errors of daily variances, a 5% test rejects equally good forecasts in up to "
    "36% of samples, or 43% for matrices. Test QLIKE losses instead."
)
QLIKE = (
    "On QLIKE losses of daily variances, a 5% test rejects equally good forecasts in 5 to 12% of "
    "samples, or up to 17% for matrices. A p-value near 0.05 is weak evidence."
)
NESTED = (
    "If one model nests the other, Diebold-Mariano favours the smaller. Use clark_west, or "
    "test the extra terms in the fit with wald_test or test_driver."
)
OVERLAP = (
    "On overlapping sums, Diebold-Mariano and the confidence set reject in 13 to 35% of samples "
    "at the 5% level. giacomini_white(..., conditional=False) comes closer: 12% on QLIKE."
)
CONSERVATIVE = (
    "On heavy-tailed losses, such as those of daily variances, the conditional test rejects too "
    "seldom: in 1 to 4% of samples at the 5% level. A high p-value says little."
)
ONE_SIDED = (
    "One-sided, a 5% test on daily variances rejects in 7 to 12% of samples on QLIKE, and in 2 to "
    "36% on squared errors. It errs most in favour of the smoother forecast."
)
NOT_ROBUST = (
    "On daily variances, a 5% test rejects equally good forecasts in up to 48% of samples on MAE, "
    "23% on MSE-SD, 13% on MAE-SD and 3% on R2LOG. Against a noisy proxy, these four losses also "
    "favour forecasts that are too low."
)
CLARK_WEST = {
    "qlike": (
        "On daily variances, a 5% test rejects in 4 to 6% of samples if the added term is noise, "
        "but in 14 to 22% if it is persistent and of no use on average. Test a driver with "
        "test_driver."
    ),
    "mse": (
        "On squared errors of daily variances, a 5% test rejects in 2 to 3% of samples if the "
        "added term is noise, but in up to 35% if it is persistent and of no use on average. "
        "loss='qlike' comes closer."
    ),
}
CLARK_WEST_OVERLAP = "On overlapping sums, a 5% Clark-West test rejects in 2 to 31% of samples."
DIRECTION_OVERLAP = "On overlapping sums, a 5% test of direction rejects in 9 to 11% of samples."
REVERSION = (
    "A noisy proxy tends to fall after a high value, so even a constant forecast passes this test. "
    "Compare the success ratio with that of the running median."
)


def on_clark_west(loss: str, horizon: int) -> list[str]:
    """The notes for Clark and West's test."""
    return [CLARK_WEST[loss], CLARK_WEST_OVERLAP] if horizon > 1 else [CLARK_WEST[loss]]


def on_direction(horizon: int) -> list[str]:
    """The notes for the test of direction."""
    return [REVERSION, DIRECTION_OVERLAP] if horizon > 1 else [REVERSION]


def on_losses(losses: Sequence[str | None]) -> list[str]:
    """The notes for tests of mean losses. None stands for a loss whose name is not known."""
    notes = []
    if any(loss is None or loss in _SQUARED_ERRORS for loss in losses):
        notes.append(SQUARED)
    if any(loss is None or loss == "qlike" for loss in losses):
        notes.append(QLIKE)
    if any(loss in _NOT_ROBUST for loss in losses):
        notes.append(NOT_ROBUST)
    return notes


def on_overlap(horizon: int) -> list[str]:
    """The note for a Newey-West variance or a block bootstrap, if the forecasts overlap."""
    return [OVERLAP] if horizon > 1 else []

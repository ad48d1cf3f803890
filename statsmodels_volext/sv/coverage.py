"""
What a summary says of intervals that missed their level when the return shocks were real.

The figures are those of the manual, which tests/sv/test_coverage.py measures.
"""

_STUDY = "In simulations with the fat-tailed, skewed shocks of a stock index, the 95% intervals"
_REMEDY = "Under dist='skewt' each covered 88% or more."
_BANDS_NOTE = (
    "variance_bands() takes the log variance to be an AR(1). When a stock index's daily realized "
    "variance was the truth, the 95% bands under dist='skewt' held it on 74% to 82% of the days."
)

LEVEL_SHIFT_NOTE = (
    f"The model takes the return shocks to be normal. {_STUDY} covered sigma in 47% of samples, "
    "phi and the half-life in 62% and const in 87%, and level_bands() held 88% of the days."
)
# An MCMC summary has the next note if the posterior mean of sigma is below this.
SMALL_SIGMA = 0.1
SMALL_SIGMA_NOTE = (
    "A sigma this small is hard to estimate. In simulations with sigma = 0.05 and a currency's "
    "shocks, the 95% intervals covered sigma in 18% of samples and phi in 62% under the default "
    "priors, and in 85% and 80% under priors='weak'."
)
LONG_RUN_BANDS_NOTE = (
    "These bands are too narrow on real returns. With a tau planted in 30 stocks, 95% bands held "
    "it on 94% of the days by MCMC and on 79% by maximum likelihood."
)


def coverage_notes(method: str, dist: str) -> list[str]:
    """The notes on the intervals and the bands of an SV model's fit."""
    if method == "fixed":
        return []
    return [_intervals_note(method, dist), _BANDS_NOTE]


def _intervals_note(method: str, dist: str) -> str:
    if method == "qml":
        share = "88%" if dist == "t" else "77%"
        return f"{_STUDY} covered mu in {share} of samples. Use method='mle' with dist='skewt'."
    if dist == "normal":
        return (
            f"The intervals take the return shocks to be normal. {_STUDY} covered rho in as few "
            "as 15% of samples, sigma in 30%, phi and the half-life in 60%, the mean's "
            f"coefficients in 65%, mu in 83% and those of level_exog in 90%. {_REMEDY}"
        )
    if dist == "t":
        return (
            f"The intervals take the return shocks to be symmetric. {_STUDY} covered const in "
            "about 70% of samples. With leverage they covered const in 43%, rho in 75%, and mu "
            f"and sigma in 90%. {_REMEDY}"
        )
    if dist == "ged":
        return (
            f"The intervals take the return shocks to be symmetric. {_STUDY} of a model with "
            "leverage covered const in 43% of samples, rho in 80%, and mu and sigma in 92%. "
            f"{_REMEDY}"
        )
    return (
        "In simulations with real shocks, the 95% intervals covered nu in as few as 88% of "
        "samples, rho and the mean's coefficients in 90%, and phi and the half-life in 93%. "
        "Those of mu and skew covered in up to 100%."
    )

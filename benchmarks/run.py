"""
Speed, memory and growth, as Markdown tables.

Usage: python benchmarks/run.py [section ...]
"""

# ruff: noqa: E402
import os

# BLAS reads these when numpy is imported, and R inherits them.
for _pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_pool] = "1"

import json
import platform
import sys
import warnings

import cases
import correlations
import daily_run
import harness
import peers
import races
import reading
import release
import scaling
import systems
import volatility
import weights
from statsmodels.tools.sm_exceptions import ConvergenceWarning

SECTIONS = {
    section.__name__: section
    for section in (
        volatility.garch,
        volatility.small_fits,
        volatility.garch_options,
        volatility.recursions,
        volatility.drivers,
        weights.lag_weights,
        volatility.sv,
        volatility.sv_shocks,
        volatility.shifts,
        volatility.threads,
        release.against_release,
        release.first_fits,
        systems.regression,
        systems.lasso,
        systems.har,
        systems.correlation,
        correlations.dcc,
        correlations.copula_dcc,
        correlations.dcc_options,
        correlations.dcc_width,
        daily_run.daily_asset,
        daily_run.daily_portfolio,
        systems.bekk,
        systems.bekk_options,
        systems.vlstar,
        systems.connectedness,
        races.races,
        races.ensemble_race,
        races.mcmc_race,
        reading.reading,
        scaling.growth,
        scaling.growth_of_recursions,
        scaling.growth_of_selection,
        scaling.wide,
        scaling.startup,
        scaling.imports,
    )
}
PEERS = ("mfGARCH", "stochvol", "midasr", "dccmidas", "BEKKs", "starvars")

if __name__ == "__main__":
    warnings.simplefilter("ignore", ConvergenceWarning)  # bounds, and chains cut short on purpose
    warnings.filterwarnings("ignore", "The return of .* makes up")  # the crash of 1987 is real
    if sys.argv[1:2] == ["--probe"]:
        harness.probe(*json.loads(sys.argv[2]))
    elif sys.argv[1:2] == ["--race"]:
        races.probe(sys.argv[2], int(sys.argv[3]))
    elif sys.argv[1:2] == ["--width"]:
        correlations.probe(*json.loads(sys.argv[2]))
    elif set(sys.argv[1:]) <= set(SECTIONS):
        print(f"Python {platform.python_version()}, {os.cpu_count()} cores")
        print(", ".join(f"{p} {peers.version(p) or 'is not installed'}" for p in PEERS))
        print("Data: the peers'" if cases.HAS_DATA else "Data: shipped, as the peers' is absent")
        for name in sys.argv[1:] or SECTIONS:
            SECTIONS[name]()
    else:
        sys.exit(f"{__doc__}Sections: {', '.join(SECTIONS)}")

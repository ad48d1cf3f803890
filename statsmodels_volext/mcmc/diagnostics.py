"""Convergence diagnostics (Vehtari, Gelman, Simpson, Carpenter and Buerkner 2021; Geweke 1992)."""

import numpy as np
import pandas as pd

from ..numerics.types import Array

MOST_R_HAT = 1.01
LEAST_ESS = 400


def diagnose(draws: Array, names: list[str]) -> pd.DataFrame:
    """A row for each parameter of draws that come by chain, draw and parameter."""
    from arviz_stats.base import array_stats

    chains = np.ascontiguousarray(np.moveaxis(draws, 2, 0))
    count = chains.shape[2]
    # R-hat needs two chains: a single one is compared with itself.
    halves = (
        chains[:, :, : count // 2 * 2].reshape(len(names), 2, -1) if len(draws) == 1 else chains
    )
    early, late = chains[:, :, : max(count // 10, 4)], chains[:, :, -max(count // 2, 4) :]
    with np.errstate(all="ignore"):  # a stuck chain has no variance
        error = np.hypot(array_stats.mcse(early), array_stats.mcse(late))
        columns = {
            "mcse": array_stats.mcse(chains),
            "ess_bulk": array_stats.ess(chains, method="bulk"),
            "ess_tail": array_stats.ess(chains, method="tail", prob=(0.05, 0.95)),
            "r_hat": array_stats.rhat(halves) if halves.shape[2] >= 4 else np.nan,
            "inefficiency": len(draws) * count / array_stats.ess(chains, method="mean"),
            "geweke": (early.mean(axis=(1, 2)) - late.mean(axis=(1, 2))) / error,
        }
    return pd.DataFrame(columns, names)


def problems(table: pd.DataFrame) -> list[str]:
    """What the diagnostics in ``table`` hold against the chains."""
    r_hat = table["r_hat"].fillna(np.inf)
    ess = table[["ess_bulk", "ess_tail"]].fillna(0).min(axis=1)
    found = []
    if r_hat.max() > MOST_R_HAT:
        found.append(f"R-hat of {r_hat.idxmax()} is {r_hat.max():.3f}, above {MOST_R_HAT}")
    if ess.min() < LEAST_ESS:
        found.append(f"ESS of {ess.idxmin()} is {ess.min():.0f}, below {LEAST_ESS}")
    return [f"The chains have not converged: {'; '.join(found)}. Raise draws."] if found else []

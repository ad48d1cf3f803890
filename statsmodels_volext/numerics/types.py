"""Type aliases."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
SingleArray: TypeAlias = NDArray[np.float32]
IntArray: TypeAlias = NDArray[np.int64]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

# Checked data: one series, or a column for each of several.
Table: TypeAlias = pd.Series | pd.DataFrame
# Whatever pandas can turn into a Series or a DataFrame; data.checks says what is accepted.
Data: TypeAlias = Any
# matplotlib is imported on the first plot, so annotations cannot name its classes.
Axes: TypeAlias = Any
Figure: TypeAlias = Any

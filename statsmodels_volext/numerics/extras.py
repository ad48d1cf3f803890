"""Importing the packages that only some features need."""

import importlib
from types import ModuleType


def import_extra(module: str, extra: str, feature: str) -> ModuleType:
    """The ``module`` that a ``feature`` needs, or an error with the command that installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{feature} needs the package {module}. Install it with "
            f"pip install 'statsmodels-volext[{extra}]'."
        ) from error

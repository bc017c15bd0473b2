"""Imports the optional packages, or says what to install."""

import importlib
from types import ModuleType


def require(module: str, purpose: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}. Install it with: pip install {package} "
            f"(or with the extra, sklearn-qccm[{extra}])."
        ) from error

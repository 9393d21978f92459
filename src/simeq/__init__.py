"""Simultaneous-equation and instrumental-variable studies."""

from typing import TYPE_CHECKING, Any

from simeq.errors import SimeqError, SimeqWarning

if TYPE_CHECKING:
    from simeq.library.functions import compare, fit
    from simeq.library.result import Result
    from simeq.pipeline.bundle import snakefile

__version__ = "0.1.0"
__all__ = ["Result", "SimeqError", "SimeqWarning", "compare", "fit", "snakefile"]

# Loaded on first use: every job of the pipeline imports this package, and most need none of them.
_HOMES = {
    "Result": "library.result",
    "compare": "library.functions",
    "fit": "library.functions",
    "snakefile": "pipeline.bundle",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simeq' has no attribute '{name}'")
    from importlib import import_module

    return getattr(import_module(f"simeq.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

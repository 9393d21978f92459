"""A row names its code, and that is imported when first needed: most jobs need little of it."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

Code = str | Callable[..., Any]  # a function, or "module:function" within simeq


@cache
def load(code: Code) -> Callable[..., Any]:
    if not isinstance(code, str):
        return code
    module, _, function = code.partition(":")
    return getattr(import_module(f"simeq.{module}"), function)

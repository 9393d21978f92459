"""How a column is to be read, and how its format stored it."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Reading:
    """How to read a column. "whole" is for integers that a float cannot hold."""

    form: Literal["number", "whole", "text", "time", "empty"]
    decimal: str = "."
    date_order: str | None = None
    keeps_markers: bool = False  # NA and its like are labels here
    period: str | None = None  # the integers count years, quarters, months or days (y, q, m, d) from 1970
    is_aware: bool = False  # every time has a zone
    is_listed: bool = False  # under the dataset's `text`

    @property
    def kind(self) -> Literal["number", "text", "empty"]:
        return "empty" if self.form == "empty" else "text" if self.form in ("text", "time") else "number"


@dataclass(frozen=True)
class Storage:
    """What a format with types says of a column."""

    is_text: bool = False
    bits: int = 64  # of its floats
    order: tuple[str, ...] | None = None  # of its categories, if it has any
    order_fault: str = ""
    is_ordered: bool = False
    is_fixed: bool = False  # the type belongs to the column, and not to each cell as in a sheet
    period: str | None = None  # as in `Reading`
    unusable: str = ""  # the name of a type that cannot be read
    value_labels: tuple[tuple[str, str], ...] = ()

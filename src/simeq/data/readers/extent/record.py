"""What the user is told of the rows that were left out, or kept in doubt."""

from dataclasses import dataclass, field

from simeq.data.readers.extent.lines import Line
from simeq.errors import counted

_MOST_NAMED = 8


@dataclass
class Record:
    header: int
    left_out: list[str] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)  # by their subject, of which only the first case is told
    n_unnamed: int = 0

    def leave_out(self, line: Line, what: str) -> None:
        if len(self.left_out) < _MOST_NAMED:
            self.left_out.append(f"row {line.number} ({line.shown}), {what}")
        else:
            self.n_unnamed += 1

    def leave_out_from(self, line: Line, what: str = "") -> None:
        self.left_out.append(f"from row {line.number} on ({line.shown})" + (f", {what}" if what else ""))

    def warn(self, subject: str, line: Line, text: str) -> None:
        self.warnings.setdefault(subject, f"Row {line.number} ({line.shown}) {text}")

    def entries(self) -> dict[str, str]:
        more = [counted(self.n_unnamed, "more row")] * bool(self.n_unnamed)
        left_out = {"left out": "; ".join(self.left_out + more)} if self.left_out else {}
        return left_out | {f"warning about {subject}": text for subject, text in self.warnings.items()}

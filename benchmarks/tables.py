"""Random normal tables. Every process draws the same ones from the seed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Design:
    rows: int
    n_controls: int
    n_endogenous: int
    n_instruments: int
    effects: tuple[int, ...] = ()  # levels
    n_equations: int = 1

    @property
    def controls(self) -> list[str]:
        return [f"x{i}" for i in range(self.n_controls)]

    @property
    def endogenous(self) -> list[str]:
        return [f"p{i}" for i in range(self.n_endogenous)]

    @property
    def instruments(self) -> list[str]:
        return [f"z{i}" for i in range(self.n_instruments)]

    @property
    def absorbed(self) -> list[str]:
        return [f"g{i}" for i in range(len(self.effects))]

    @property
    def formula(self) -> str:
        return f"y ~ {' + '.join(self.controls)} + [{' + '.join(self.endogenous)} ~ {' + '.join(self.instruments)}]"

    def equation(self, index: int) -> tuple[str, str, list[str]]:
        """Of a system: the left-hand side, the next equation's as its regressor, and its share of the instruments."""
        return f"y{index}", f"y{(index + 1) % self.n_equations}", self.instruments[index :: self.n_equations]

    def draw(self, seed: int = 0) -> pd.DataFrame:
        random = np.random.default_rng(seed)
        columns = {name: random.standard_normal(self.rows) for name in self.controls + self.instruments}
        error = random.standard_normal(self.rows)
        if self.n_equations > 1:
            shocks = [
                sum(columns[name] for name in self.equation(i)[2]) + 0.5 * error + random.standard_normal(self.rows)
                for i in range(self.n_equations)
            ]
            structure = np.eye(self.n_equations) - 0.4 * np.roll(np.eye(self.n_equations), 1, axis=1)
            return pd.DataFrame(
                columns | {f"y{i}": y for i, y in enumerate(np.linalg.solve(structure, np.array(shocks)))}
            )
        for index, name in enumerate(self.endogenous):
            signal = sum(columns[instrument] for instrument in self.instruments[index :: self.n_endogenous])
            columns[name] = 0.2 * signal + 0.5 * error + random.standard_normal(self.rows)
        columns["y"] = 1 + error + 0.3 * sum(columns[name] for name in self.controls + self.endogenous)
        for name, levels in zip(self.absorbed, self.effects, strict=True):
            columns[name] = random.integers(levels, size=self.rows)
            columns["y"] += random.standard_normal(levels)[columns[name]]
        return pd.DataFrame(columns)


DESIGNS = {
    "tall": Design(2_000_000, 20, 2, 10),
    "tall-one": Design(2_000_000, 20, 1, 10),
    "wide": Design(329_509, 60, 1, 180),
    "system": Design(100_000, 0, 0, 45, n_equations=15),
    "effects": Design(1_000_000, 5, 1, 3, effects=(20_000, 500)),
    "grid": Design(1_000_000, 20, 1, 10),
}

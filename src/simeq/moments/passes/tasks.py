"""How numerical code asks for sums over rows, so that many questions share one pass.

A task is a generator. `answer = yield from ask(request)` suspends it until the next pass over the rows;
`yield from together([...])` advances several tasks side by side. `Rows.run` drives them.
"""

from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from simeq.errors import SimeqError
from simeq.shared.arrays import Array
from simeq.shared.settings import Covariance

Result = TypeVar("Result")
Parts = Sequence[tuple[Array, Array]]  # each has instruments B (frame × n) and a residual u


@dataclass(frozen=True)
class Scores:
    """Asks for the `Meat` of scores: at row t, each part's instruments times its residual, part after part.

    Under a constant variance the answer comes from the frame alone, with blocks (uᵢ′uⱼ/(T − a)) Bᵢ′Bⱼ.
    """

    covariance: Covariance
    parts: Parts
    by_cluster: bool = False  # under one-way clusters, the `Meat` also has each cluster's sum


@dataclass(frozen=True)
class CustomScores:
    """Asks for the `Meat` of any scores. `function` maps the rows of `vectors` (n × rows) to (width × rows)."""

    covariance: Covariance
    vectors: Array
    function: Callable[[Array], Array]


@dataclass(frozen=True)
class RowSum:
    """Asks for the sum over blocks of `function`, given the rows of `vectors` (n × rows)."""

    vectors: Array
    function: Callable[[Array], Array]


@dataclass(frozen=True)
class ScoreSums:
    """Asks for any other sum of scores. `sums` takes (passes, score functions, options), and serves all who name it."""

    parts: Parts
    sums: Callable[..., list[Any]]
    option: Any = None


@dataclass(frozen=True)
class AllRows:
    """Asks for a function that reads `HeldRows`: those of `vectors`, and of the columns that `selection` makes.

    The task calls it, so that tasks that run side by side do not hold their rows at the same time.
    """

    covariance: Covariance
    vectors: Array
    selection: Array | None = None


@dataclass(frozen=True)
class Alike:
    """Asks for `item`'s share of function(items, *shared), called once for all who ask alike. No row is read.

    On small matrices, NumPy does a hundred problems in little more than the time of one.
    """

    function: Callable[..., list[Any]]
    item: Any
    shared: tuple[Hashable, ...] = ()


@dataclass(frozen=True)
class Meat:
    """The uncentred covariance of a *sum* of scores, before `small_sample`: Σ sₜsₜ′ times `inflation` if robust."""

    matrix: Array
    n_clusters: int | None = None  # of several ways, the fewest
    nested_effects: int = 0  # absorbed levels that lie within clusters, and so cost no degree of freedom
    clusters_by_way: tuple[int, ...] = ()
    inflation: float = 1.0  # already in `matrix`: T/(T − a) for absorbed effects of rank a, and 1 under clusters
    by_cluster: Array | None = None  # clusters × scores, in the order of the clusters' labels
    are_all_nested: bool = False  # under one-way clusters: no absorbed effect crosses them
    facts: dict[str, float] = field(default_factory=dict)  # for the measures of fit

    def inflated(self, covariance: Covariance, n_obs: int, absorbed: int) -> "Meat":
        """Absorbed effects shrink each row's squared residual by (T − a)/T, on average."""
        if not absorbed or covariance.clusters or not covariance.row.is_inflated:
            return self
        inflation = n_obs / (n_obs - absorbed)
        return replace(self, matrix=inflation * self.matrix, inflation=inflation)


Request = Scores | CustomScores | RowSum | ScoreSums | AllRows | Alike
Task = Generator[list[Request], list[Any], Result]


def ask(request: Request) -> Task[Any]:
    (answer,) = yield [request]
    return answer


def meat_of(covariance: Covariance, *parts: tuple[Array, Array]) -> Task[Meat]:
    return (yield from ask(Scores(covariance, parts)))


def call(function: Callable[..., Task[Result] | Result], *arguments: Any) -> Task[Result]:
    """A task from a function that may or may not need the rows."""
    result = function(*arguments)
    if isinstance(result, Generator):
        return (yield from result)
    return result


def attempt(task: Task[Result], caught: type[SimeqError] = SimeqError) -> Task[Result | SimeqError]:
    """A task's result, or the fault that ended it."""
    try:
        return (yield from task)
    except caught as error:
        return error


def together(tasks: Iterable[Task[Result]]) -> Task[list[Result]]:
    """Advance tasks in step, so that their requests share passes."""
    running = dict(enumerate(tasks))
    results: list[Any] = [None] * len(running)
    answers: dict[int, Any] = dict.fromkeys(running)
    while True:
        asked = {}
        for index, answer in answers.items():
            try:
                asked[index] = running[index].send(answer)
            except StopIteration as stop:
                results[index] = stop.value
        if not asked:
            return results
        replies = iter((yield [request for requests in asked.values() for request in requests]))
        answers = {index: [next(replies) for _ in requests] for index, requests in asked.items()}

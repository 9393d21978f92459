"""A step makes one cached file. Snakemake runs steps in groups, so that small ones share a job and a process."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import ceil

from simeq.pipeline.fingerprints import digest
from simeq.pipeline.rules import RULES

# What one group may hold: a few seconds' work.
_MOST_CELLS, _MOST_SPECIFICATIONS = 1 << 23, 32


@dataclass(frozen=True)
class Step:
    rule: str
    key: str
    subject: str = ""
    parents: tuple[str, ...] = ()  # their outputs
    cells: int = 0  # rows times columns that it reads
    held: int = 0  # bytes of memory that grow with the data
    specifications: int = 1
    original: str = ""  # the data file that it ingests
    made_with: str = ""  # the output of a step whose job must make this one too

    @property
    def output(self) -> str:
        return RULES[self.rule].output.format(self.key)

    @property
    def share(self) -> float:
        """Of a group."""
        return max(self.cells / _MOST_CELLS, self.specifications / _MOST_SPECIFICATIONS)


@dataclass(frozen=True)
class Group:
    """Snakemake knows only its marker, so a failure removes no step's file. Its job skips the steps that are cached."""

    rule: str
    key: str
    steps: tuple[Step, ...]
    parents: tuple[str, ...]  # their keys

    @property
    def marker(self) -> str:
        return marker_of(self.rule, self.key)


def marker_of(rule: str, key: str) -> str:
    return RULES[rule].output.format(key) if rule == "report" else f"jobs/{rule}-{key}.done"


def grouped(steps: Iterable[Step]) -> dict[str, Group]:
    """By key, parents first. The groups depend on the steps alone, and not on the cache or the machine."""
    by_rule: dict[str, list[Step]] = {rule: [] for rule in RULES}
    followers: dict[str, list[Step]] = {}
    for step in steps:
        (followers.setdefault(step.made_with, []) if step.made_with else by_rule[step.rule]).append(step)
    groups: dict[str, Group] = {}
    homes: dict[str, str] = {}
    for rule, members in by_rule.items():
        for leaders in _shares(members):
            share = [step for leader in leaders for step in (leader, *followers.get(leader.output, ()))]
            parents = tuple(dict.fromkeys(homes[parent] for step in share for parent in step.parents))
            key = share[0].key if rule == "report" else digest([step.key for step in share], parents)
            groups[key] = Group(rule, key, tuple(share), parents)
            homes |= {step.output: key for step in share}
    return groups


def _shares(steps: Sequence[Step]) -> Iterator[Sequence[Step]]:
    yield from ([step] for step in steps if step.share > 0.5)
    small = [step for step in steps if step.share <= 0.5]
    total = sum(step.share for step in small)
    shares: dict[int, list[Step]] = {}
    done = 0.0
    for step in small:
        shares.setdefault(int(done / total * ceil(total)), []).append(step)
        done += step.share
    yield from shares.values()

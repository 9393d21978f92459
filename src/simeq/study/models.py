"""Resolves a model's keys against its dataset, and decides which moments it uses."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import replace

from simeq.catalogue.estimators import is_autoregressive
from simeq.errors import SimeqError, listed, located, suggestion
from simeq.shared import limits
from simeq.shared.results import Description
from simeq.shared.tree import Node, call
from simeq.study import grid, options
from simeq.study.expressions import Scope
from simeq.study.formulas import Formulas
from simeq.study.keys.dataset import TableKeys
from simeq.study.keys.model import ModelKeys
from simeq.study.roles import RoleError, assign
from simeq.study.scanning import natural_order, split, unquoted
from simeq.study.scenarios import forecasting
from simeq.study.spec import Calendar, Dependence, FailedSpec, ModelSpec, SampleSpec, Term

_DESCRIBED = {
    *("dataset", "equation", "equations", "covariance", "small_sample", "level", "grid", "estimators"),
    *("forecasts", "combinations"),
}
_SLOPED = re.compile(r"((?:`[^`]*`|[^`\[])+?)\s*\[(.+)\]\s*")


class Dataset:
    """A dataset's keys, checked against its columns."""

    def __init__(self, keys: TableKeys, columns: Collection[str]) -> None:
        self.scope = Scope(columns, keys.derive, has_time=keys.time is not None)
        self.formulas = Formulas(self.scope)
        for name in keys.derive:
            self.scope.column(name)
        for key, names in (("text", keys.text), ("numbers", keys.numbers)):
            with located(key):
                for name in names:
                    Scope(columns, {}, False).column(name)
        for name in set(keys.text) & set(keys.numbers):
            raise SimeqError(f'"{name}" is listed under both `text` and `numbers`. Remove one.')
        if keys.frequency is not None and keys.time is None:
            raise SimeqError(
                "`frequency` is the step of the time, but no `time` is named. Add that key, or remove this one. "
                "For counts of rows, the model's key is `frequency_weights`."
            )
        self.numbers = tuple(sorted(keys.numbers))
        time, panel = self._unlagged("time", keys.time), self._unlagged("panel", keys.panel)
        self.calendar = Calendar(time, panel, keys.frequency) if time else None
        with located("pool"):
            self.pool = {term.key: term for text in keys.pool for term in self.formulas.terms(text) if term.factors}

    def columns(self, key: str, names: Iterable[str]) -> list[Node]:
        with located(key):
            return [self.scope.column(name if name in self.scope else unquoted(name)) for name in names]

    def labels(self, key: str, text: str) -> Node:
        """A column, or the cells of several: `state:year`."""
        with located(key):
            names = [text] if unquoted(text) in self.scope or text in self.scope else split(text, ":")
        first, *others = dict.fromkeys(self.columns(key, names))
        return call(":", first, *others) if others else first

    def effects(self, texts: Iterable[str]) -> tuple[tuple[Node, ...], tuple[tuple[int, Node], ...]]:
        """What `absorb` lists, as a sample has it. `firm[t]` is a level and a slope on t for each firm."""
        slopes: dict[Node, set[Node]] = {}
        for text in texts:
            sloped = None if text in self.scope else _SLOPED.fullmatch(text)
            variables = slopes.setdefault(self.labels("absorb", sloped[1] if sloped else text), set())
            with located("absorb"):
                variables.update(map(self.scope.expression, split(sloped[2], ",") if sloped else ()))
        labels = sorted(slopes, key=lambda node: node.text)
        by_position = ((i, v) for i, tree in enumerate(labels) for v in sorted(slopes[tree], key=lambda n: n.text))
        return tuple(labels), tuple(by_position)

    def expression(self, key: str, text: str | None) -> Node | None:
        with located(key):
            return None if text is None else self.scope.expression(text)

    def sample(self, base: SampleSpec, terms: Iterable[Term], required: Iterable[Node]) -> SampleSpec:
        distinct = {term.key: term for term in terms if term.factors}
        if len(distinct) > limits.TERMS:
            raise SimeqError(f"it has {len(distinct):,} terms, and the limit is {limits.TERMS:,}.")
        sample = replace(
            base,
            terms=tuple(distinct[key].canonical for key in sorted(distinct)),
            required=tuple(sorted(set(required) - set(base.absorb), key=lambda node: node.text)),
        )
        if self.calendar and not sample.lags:
            return replace(sample, calendar=Calendar(self.calendar.time))
        return replace(sample, calendar=self.calendar)

    def _unlagged(self, key: str, name: str | None) -> Node | None:
        if name is None:
            return None
        (tree,) = self.columns(key, [name])
        if any(node.lag for node in tree.walk()):
            raise SimeqError(f'{key}: "{name}" is built from a lag, but lags are found through it.')
        return tree


def resolve(
    name: str,
    keys: ModelKeys,
    datasets: Mapping[str, Dataset],
    level: float,
    sort_equations: bool = True,
    seed: int = 1,
) -> list[ModelSpec | FailedSpec]:
    """A model's one specification, or all those of its grid."""
    found: list[ModelSpec | FailedSpec] = []
    are_common = []
    for label, choices, given in grid.expand(name, keys) if keys.grid else [(name, {}, keys)]:
        given = options.without_shorthand(given)
        are_common.append(given.common_sample)
        if sort_equations:  # the order of a mapping's keys must change no result
            given.equations = {key: given.equations[key] for key in sorted(given.equations, key=natural_order)}
        with located(f'specification "{label}"') if keys.grid else nullcontext():
            description = _describe(label, given, _dataset_name(given, datasets), level)
            description = replace(description, grid=name if keys.grid else "", choices=choices)
            try:
                found.append(_specify(description, given, datasets[description.dataset], seed))
            except RoleError as error:
                if not keys.grid:
                    raise
                found.append(FailedSpec(description, str(error)))
    return _with_shared_samples(found, are_common, datasets)


def _dataset_name(keys: ModelKeys, datasets: Collection[str]) -> str:
    if keys.dataset is None and len(datasets) == 1:
        return next(iter(datasets))
    if keys.dataset is None:
        raise SimeqError(f"the study has several datasets ({listed(datasets)}). Name one with the key `dataset`.")
    if keys.dataset not in datasets:
        hint = suggestion(keys.dataset, datasets) or f" The datasets are: {listed(datasets)}."
        raise SimeqError(f'there is no dataset "{keys.dataset}".{hint}')
    return keys.dataset


def _describe(name: str, keys: ModelKeys, dataset: str, level: float) -> Description:
    if bool(keys.equation) == bool(keys.equations):
        raise SimeqError("give it either `equation`, with one formula, or `equations`, with a formula for each name.")
    if not all(equation.strip() for equation in keys.equations):
        raise SimeqError("equations: each needs a name.")
    given = keys.model_dump(exclude=_DESCRIBED, exclude_defaults=True)
    with located("covariance"):
        covariance = options.covariance(keys.covariance)
    return Description(
        name,
        dataset,
        keys.equations or {"": keys.equation or ""},
        bool(keys.equations or keys.identities),
        keys.covariance,
        covariance.kind,
        keys.small_sample,
        keys.level or level,
        {
            key: _as_text(value, "; " if key in ("identities", "restrictions", "hypotheses") else ", ")
            for key, value in given.items()
        },
    )


def _as_text(value: object, separator: str = ", ") -> str:
    def nested(item: object) -> str:
        return f"({_as_text(item)})" if isinstance(item, list | dict) else _as_text(item)

    if isinstance(value, dict):
        return separator.join(f"{key}: {nested(item)}" for key, item in sorted(value.items()))
    if isinstance(value, list):
        return separator.join(map(nested, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _specify(description: Description, keys: ModelKeys, dataset: Dataset, seed: int) -> ModelSpec:
    roles = replace(assign(keys, dataset.formulas, bool(description.grid)), numbers=dataset.numbers)
    settings = options.settings(keys, roles, dataset.formulas)
    questions = options.questions(keys, roles, dataset.formulas, description.level, figures=not description.grid)
    covariance = settings.covariance
    questions = replace(questions, bootstrap=options.bootstrap(keys, covariance, seed, bool(description.grid)))
    needing_time = [name for name in settings.estimators if is_autoregressive(name)]
    for name in needing_time + [covariance.kind] * covariance.row.needs_time:
        if dataset.calendar is None:
            raise SimeqError(f"{name} needs to know the time. Name its column with the dataset's `time` key.")
    if keys.frequency_weights and covariance.row.clock == "rows":
        raise SimeqError(
            f"{covariance.kind} needs one row for each period, but `frequency_weights` repeats rows. Use `weights`."
        )
    clusters = {name: dataset.labels("covariance", name) for name in covariance.columns}
    absorb, slopes = dataset.effects(keys.absorb)
    rows = SampleSpec(
        (),
        dataset.expression("where", keys.where),
        dataset.expression("weights", keys.weights),
        absorb,
        slopes=slopes,
        counts=dataset.expression("frequency_weights", keys.frequency_weights),
    )
    needs_clock = covariance.row.needs_time or any(lag for tree in clusters.values() for _, lag in tree.leaves)
    names = [equation.name for equation in roles.equations]
    return ModelSpec(
        replace(description, formulas=dict(zip(names, description.formulas.values(), strict=True))),
        rows,
        pooled=False,
        lagged_sample=rows if needing_time else None,
        roles=roles,
        dependence=Dependence(clusters, dataset.calendar if needs_clock else None),
        settings=settings,
        questions=questions,
        forecasting=forecasting(keys, roles, dataset.formulas, dataset.calendar, description.level, seed),
    )


def _with_shared_samples(
    specs: list[ModelSpec | FailedSpec], are_common: list[bool], datasets: Mapping[str, Dataset]
) -> list[ModelSpec | FailedSpec]:
    """Specifications on the same rows use the moments of all their terms, or those of the pool if it has them all.

    One that wants no common sample shares only with those that have the same terms and clusters.
    """
    groups: dict[tuple[str, SampleSpec, frozenset[object] | None], dict[int, ModelSpec]] = defaultdict(dict)
    for index, (spec, is_common) in enumerate(zip(specs, are_common, strict=True)):
        if isinstance(spec, ModelSpec):
            needs = (*(term.key for term in spec.roles.terms if term.factors), *spec.dependence.clusters.values())
            groups[spec.description.dataset, spec.sample, None if is_common else frozenset(needs)][index] = spec
    for (name, rows, own), members in groups.items():
        dataset = datasets[name]
        terms = {term.key: term for spec in members.values() for term in spec.roles.terms if term.factors}
        clusters = [tree for spec in members.values() for tree in spec.dependence.clusters.values()]
        pooled = own is None and terms.keys() <= dataset.pool.keys()
        if pooled:
            terms, clusters = dataset.pool, []
        sample, lagged = dataset.sample(rows, terms.values(), clusters), None
        if any(spec.lagged_sample for spec in members.values()):
            lagged = dataset.sample(rows, [*terms.values(), *(term.lagged(1) for term in terms.values())], clusters)
        for index, spec in members.items():
            specs[index] = replace(spec, sample=sample, pooled=pooled, lagged_sample=spec.lagged_sample and lagged)
    return specs

"""Binds a model's terms to the columns of its moments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from simeq.data.categories.contrasts import Coded, Contrasts, Level
from simeq.data.categories.levels import level_name
from simeq.data.time.strays import NO_TIME_CAUSE
from simeq.errors import SimeqError, counted, listed
from simeq.model import judges
from simeq.model.equations import Columns, Identity, Model, Sample, Series, Structure
from simeq.model.ranks import assemble
from simeq.model.remarks import empty_cells, idle_bases, repeated_controls, sample_notes
from simeq.model.rounded import RoundedModel
from simeq.moments.algebra import is_regular, residualize, span
from simeq.moments.reduction import Moments
from simeq.shared.arrays import Array
from simeq.shared.results import SampleSummary, TermSummary
from simeq.study.decisions import decision
from simeq.study.spec import INTERCEPT, Roles, Term

_DEMEANING_SLACK = 100  # sums by level round more than a QR does, so what is left must be that much larger to count


@dataclass(frozen=True)
class Coding:
    structure: Structure
    columns: dict[str, Coded]


def code(roles: Roles, levels: Mapping[str, Sequence[Level]], absorbs: bool) -> Coding:
    """Name every column, and give it its role."""
    given = [INTERCEPT] if absorbs else []
    endogenous_terms = {term.key for term in roles.endogenous}
    equations, own, coded = {}, {}, []
    for equation in roles.equations:
        for term in (equation.dependent, *(term for identity in roles.identities for term, _ in identity.weights)):
            if any(key in levels for key in term.key):
                raise SimeqError(
                    f"{term.name} is a category, but a left-hand side or an identity needs a number. "
                    'Compare it, as in I(region == "north").'
                )
        regressors = Contrasts(levels, given).code([term for term in equation.regressors if term not in given])
        coded += [Coded(equation.dependent.name, equation.dependent, {}), *regressors]
        equations[equation.name] = (equation.dependent.name, *(column.name for column in regressors))
        if (terms := roles.own_instruments.get(equation.name)) is not None:
            inside = [*given, *(term for term in terms if term in equation.regressors)]
            excluded = Contrasts(levels, inside).code([term for term in terms if term not in inside])
            own[equation.name] = tuple(dict.fromkeys(c.name for c in (*regressors, *excluded) if c.term in terms))
            coded += excluded
    used = {term.key for equation in roles.equations for term in (equation.dependent, *equation.regressors)}
    controls = [term for term in roles.predetermined if term.key in used]
    others = [term for term in roles.terms if term.key not in used and not (absorbs and term == INTERCEPT)]
    coded += Contrasts(levels, given + controls).code(others)
    # A category's main effect can come both from an endogenous interaction and from an instrument.
    predetermined = dict.fromkeys(column.name for column in coded if column.term.key not in endogenous_terms)
    columns = {column.name: column for column in coded}
    by_term: dict[str, tuple[str, ...]] = {term.name: () for term in roles.terms}
    for name, column in columns.items():
        by_term[column.term.name] += (name,)
    structure = Structure(
        equations,
        tuple(name for name in columns if name not in predetermined),
        tuple(predetermined),
        tuple(
            Identity(identity.text, _added([(t.name, w) for t, w in identity.weights if t.name in columns]))
            for identity in roles.identities
        ),
        roles.is_system,
        {name: lag for name, lag in roles.lags.items() if name in columns},
        tuple(name for term in roles.lagged_endogenous for name in by_term[term]),
        tuple(name for term in roles.nonlinear for name in by_term[term]),
        by_term,
        tuple(name for term in roles.instruments for name in by_term[term]),
        tuple(name for name, column in columns.items() if column.is_base),
        own_instruments=own,
    )
    return Coding(structure, columns)


def _added(weights: Sequence[tuple[str, float]]) -> dict[str, float]:
    return {name: sum(weight for other, weight in weights if other == name) for name, _ in weights}


def sample_levels(moments: Moments) -> dict[str, list[Level]]:
    """Each category's levels that have rows, the reference level first."""
    levels = {key: values[moments.present[key]].tolist() for key, values in moments.layout.levels.items()}
    for key, order in moments.orders.items():
        if key in levels:
            levels[key].sort(key={level: position for position, level in enumerate(order)}.__getitem__)
    return levels


def selection(moments: Moments, columns: Sequence[Coded]) -> Array:
    """The matrix of zeros and ones that makes these columns from those of the moments."""
    layout = moments.layout
    places = {key: {level: i for i, level in enumerate(values.tolist())} for key, values in layout.levels.items()}
    chosen = np.zeros((layout.width, len(columns)))
    for index, column in enumerate(columns):
        span = layout.spans[column.term.key]
        if len(span) == 1 and not column.levels:
            chosen[span.start, index] = 1
        elif all(level in places[key] for key, level in column.levels.items()):
            levels = {key: places[key][level] for key, level in column.levels.items()}
            chosen[layout.positions(column.term.key, levels), index] = 1
    return chosen


def frame(moments: Moments) -> tuple[Array, Array]:
    """The factor for weights with a mean of 1, and the scales that its rank is judged against."""
    slack = _DEMEANING_SLACK if moments.absorbed else 1
    scales = np.sqrt(moments.squares) * moments.weight_scale * slack
    if moments.judges:
        return moments.judges.factor * moments.weight_scale, np.r_[scales, _DEMEANING_SLACK * scales]
    return moments.factor * moments.weight_scale, scales


def bind(roles: Roles, moments: Moments, with_previous: bool = False) -> Model:
    if not moments.n_obs:
        causes = "; ".join(f"{cause}: {counted(count, 'row')}" for cause, count in sorted(moments.lost.items()))
        raise SimeqError(
            f"no rows are left ({causes or 'the table is empty'}). "
            "Check `where`, the missing values, and that lags fit the steps of `time`."
        )
    levels, given_roles = sample_levels(moments), roles
    roles = judges.without_judges(roles, moments, with_previous) if moments.judges else roles
    coding = code(roles, levels, absorbs=bool(moments.absorbed))
    whole, scales = frame(moments)
    factor, scales = whole[:, : moments.layout.width], scales[: moments.layout.width]

    def columns(coded: Sequence[Coded]) -> Columns:
        chosen = selection(moments, coded)
        errors = None if moments.storage_errors is None else moments.storage_errors @ chosen * moments.weight_scale
        vectors, sizes = factor @ chosen, np.sqrt(scales**2 @ chosen)
        regular = errors is None and is_regular(vectors, sizes)
        return Columns(tuple(coding.columns), vectors, sizes, errors, chosen.astype(np.int8), regular)

    now = list(coding.columns.values())
    rank = moments.absorbed.solution.rank if moments.absorbed else 0
    sample = Sample(moments.n_obs, rank, np.zeros(len(factor)) if moments.absorbed else factor[:, 0])
    notes = sample_notes(roles, moments, coding.structure)
    if n_strays := moments.lost.get(NO_TIME_CAUSE):
        text = f"Left out: {counted(n_strays, 'row')} whose `time` is not a time. Correct any that is an observation."
        notes.append(decision(text))
    remarks = [note.text for note in (*roles.notes, *notes)] + repeated_controls(coding.structure)
    parts = coding.structure, columns(now), sample
    if moments.judges:
        parts = judges.with_judges(*parts, given_roles, moments, whole)
        notes.append(judges.judges_note(given_roles, moments))
    model = assemble(*parts, empty_cells(roles, moments), remarks)
    rounding = {
        name: moments.rounding.get(c.term.key[0], 0.0) for name, c in coding.columns.items() if len(c.term.key) == 1
    }
    for identity in model.structure.identities:
        _check_identity(identity, model, rounding)
    excerpt = moments.excerpt
    return replace(
        RoundedModel(**{field.name: getattr(model, field.name) for field in fields(model)}, rounding=rounding),
        notes=(*roles.notes, *notes, *idle_bases(roles, coding.columns, model), *model.notes),
        previous=columns([_a_period_earlier(column, levels) for column in now]) if with_previous else None,
        series=Series(excerpt.periods, excerpt.clock, excerpt.values @ selection(moments, now))
        if excerpt and (roles.is_system or with_previous)
        else None,
    )


def summarize_sample(roles: Roles, moments: Moments, pooled: bool, known: dict[str, TermSummary]) -> SampleSummary:
    """`known` keeps the terms' summaries for the next specification of these moments."""
    rows_read = moments.n_rows + sum(moments.lost.values())
    numeric = [term for term in roles.terms if term.factors and not moments.layout.shape(term.key)]
    known |= {term.name: _summarize_term(term, moments) for term in numeric if term.name not in known}
    terms = tuple(known[term.name] for term in numeric)
    counted_rows = moments.n_rows if moments.spec.counts else None
    return SampleSummary(
        rows_read, moments.n_obs, moments.lost, moments.effect_levels, moments.singletons, pooled, counted_rows, terms
    )


def _summarize_term(term: Term, moments: Moments) -> TermSummary:
    assert moments.means is not None and moments.extremes is not None
    column, n_obs = moments.layout.spans[term.key].start, moments.n_obs
    mean = float(moments.means[column])
    if moments.absorbed:
        squares = max(moments.squares[column] - moments.total_weight * mean**2, 0)
    else:
        squares = np.sum((moments.factor[:, column] - mean * moments.factor[:, 0]) ** 2)
    least, greatest = moments.extremes[column].tolist() or (None, None)
    return TermSummary(
        term.name, mean, float(np.sqrt(squares / max(n_obs - 1, 1))) * moments.weight_scale, least, greatest
    )


def _a_period_earlier(column: Coded, levels: Mapping[str, Sequence[Level]]) -> Coded:
    term = column.term.lagged(1)
    keys = {now.key: before.key for now, before in zip(column.term.factors, term.factors, strict=True)}
    for now, before in keys.items():
        unseen = [level_name(level) for level in levels.get(before, ()) if level not in levels[now]]
        if unseen:
            raise SimeqError(
                f"{now} has levels ({listed(unseen)}) that occur only in a period before the sample, so that period's "
                "error cannot be found. Join them with another level, or start the sample later."
            )
    return Coded(column.name, term, {keys[key]: level for key, level in column.levels.items()})


def _check_identity(identity: Identity, model: Model, rounding: Mapping[str, float]) -> None:
    """The gap may be twice what the data's last digits explain, but never 5% of the terms' own variation."""
    columns, weights = model.columns.select(identity.weights), np.array(list(identity.weights.values()))
    root_rows = np.sqrt(model.sample.n_obs)
    gap = np.linalg.norm(columns.vectors @ weights) / root_rows
    digits = np.linalg.norm(weights * [rounding.get(name, 0.0) for name in columns.names])
    centred = residualize(span(model.sample.constant[:, None]), columns.vectors * weights)
    variation = np.linalg.norm(centred, axis=0).max() / root_rows
    size = np.abs(weights) @ columns.scales / root_rows / (_DEMEANING_SLACK if model.sample.absorbed else 1)
    allowed = min(2 * digits + 2e-7 * size, 0.05 * variation) + 1e-12 * size
    if gap > allowed:
        raise SimeqError(
            f'the identity "{identity.text}" does not hold in the data: its sides differ by {gap:.3g} (root mean '
            f"square), and rounding explains at most {allowed:.2g}. Correct the identity or the data."
        )

"""Checks a paper's tables against the study's models, before any job starts."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from simeq.catalogue.estimators import is_autoregressive
from simeq.catalogue.measures import MEASURES
from simeq.catalogue.sets import SETS
from simeq.catalogue.tests import TESTS
from simeq.errors import SimeqError, listed, located, suggestion
from simeq.shared.results import Description
from simeq.study import options
from simeq.study.keys.paper_table import ColumnKeys, PaperTableKeys
from simeq.study.spec import FailedSpec, ModelSpec
from simeq.study.term_names import factors_of, term_key

FIRST_STAGE, REDUCED_FORM = STAGES = ("first_stage", "reduced_form")
MEAN, PARTIAL_R2 = "mean_y", "partial_r2"

Models = Mapping[str, Sequence[ModelSpec | FailedSpec]]


def check_tables(tables: Mapping[str, PaperTableKeys], models: Models) -> None:
    for name, table in tables.items():
        with located(f'table "{name}"'):
            if not name.strip() or not name.isprintable():
                raise SimeqError("a table's name must be one line of text.")
            if name in models:
                raise SimeqError("a model has this name too, and their files would collide. Rename the table.")
            check_table(table, [spec for specs in models.values() for spec in specs])


def needing_first_stages(tables: Mapping[str, PaperTableKeys], models: Models) -> set[str]:
    """The models and specifications whose reduced form a table prints, so that it needs its standard errors."""
    descriptions = [spec.description for specs in models.values() for spec in specs]
    showing = (table for table in tables.values() if not table.panels.keys().isdisjoint(STAGES))
    return {description.name for table in showing for _, description in chosen(table, descriptions)}


def chosen(table: PaperTableKeys, descriptions: Sequence[Description]) -> list[tuple[ColumnKeys, Description]]:
    """The columns, with a grid's name written out. Without the key, they are the models that are no grid."""
    if table.columns is None:
        plain = [each for each in descriptions if not each.grid] or descriptions
        return [(ColumnKeys(model=each.grid or each.name), each) for each in plain]
    by_name: dict[str, list[Description]] = {}
    for each in descriptions:
        for name in [each.grid] * bool(each.grid) + [each.name]:
            by_name.setdefault(name, []).append(each)
    for column in table.columns:
        if column.model not in by_name:
            raise unknown("columns: there is no model", column.model, by_name)
    return [(column, each) for column in table.columns for each in by_name[column.model]]


def panels_of(table: PaperTableKeys) -> dict[str, str]:
    """Their labels, by their names in the one spelling."""
    panels = {}
    for name, label in table.panels.items():
        if name not in STAGES and suggestion(name, STAGES):
            raise unknown("panels: there is no panel", name, STAGES)
        with located("panels"):
            panels[name if name in STAGES else options.estimator(name)] = label
    return panels


def statistic_names() -> list[str]:
    return [*MEASURES, MEAN, PARTIAL_R2, *TESTS, *(f"{name}_p" for name in TESTS), *(f"{name}_set" for name in SETS)]


def unknown(complaint: str, name: str, known: Collection[str]) -> SimeqError:
    hint = suggestion(name, known) or f" The choices are: {listed(known, 20) or 'none'}."
    return SimeqError(f'{complaint} "{name}".{hint}')


def check_table(table: PaperTableKeys, specs: Sequence[ModelSpec | FailedSpec]) -> None:
    by_name = {spec.description.name: spec for spec in specs}
    columns = chosen(table, [spec.description for spec in specs])
    usable = [(column, spec) for column, each in columns if isinstance(spec := by_name[each.name], ModelSpec)]
    if not usable:
        raise SimeqError("none of its columns can be estimated. Choose others.")
    for column in {id(column): column for column, _ in usable}.values():
        with located(f'column "{column.model}"'):
            _check_column(column, [spec for other, spec in usable if other is column])
    shown = [spec for _, spec in usable]
    for name in panels_of(table):
        if name not in STAGES:
            with located("panels"):
                _require_estimator(name, shown)
        elif not any(term in s.roles.endogenous for s in shown for e in s.roles.equations for term in e.regressors):
            raise SimeqError(f"panels: no column has an endogenous regressor, so there is no {name}. Remove it.")
    terms = list(dict.fromkeys(term.name for spec in shown for term in spec.roles.terms))
    dynamic = (spec for spec in shown if any(map(is_autoregressive, spec.settings.estimators)))
    lagged_errors = [f"rho[{equation.name}]" for spec in dynamic for equation in spec.roles.equations]
    combined = [each.name for spec in shown for each in spec.questions.combinations]
    _require_terms("terms: no column has the term", table.terms or (), [*terms, *lagged_errors, *combined])
    effects = list(dict.fromkeys(name for spec in shown for name in spec.sample.effect_names))
    indicated = (name for names in (table.indicators or {}).values() for name in names)
    _require_terms("indicators: no column has the term or absorbed effect", indicated, [*terms, *effects])
    ways = [s.settings.covariance.clusters for s in shown if len(s.settings.covariance.clusters) > 1]
    known = [*statistic_names(), *(f"n_clusters[{way}]" for each in ways for way in each)]
    for name in table.statistics or ():
        if name not in known:
            raise unknown("statistics: there is no statistic", name, known)


def _check_column(column: ColumnKeys, specs: list[ModelSpec]) -> None:
    if column.estimator is not None:
        _require_estimator(options.estimator(column.estimator), specs)
    for spec in specs if column.equation is not None else ():
        equations = [equation.name for equation in spec.roles.equations]
        if column.equation not in equations:
            raise unknown("there is no equation", str(column.equation), equations)


def _require_estimator(name: str, specs: list[ModelSpec]) -> None:
    estimated = dict.fromkeys(estimator for spec in specs for estimator in spec.settings.estimators)
    if name not in estimated:
        raise SimeqError(f"{name} is not estimated, only {listed(estimated)}. Add it to the model's `estimators`.")


def _require_terms(complaint: str, names: Iterable[str], known: list[str]) -> None:
    """Only the data can tell a category's levels, and whether a column without C() is one."""
    keys = set(map(term_key, known))
    for name in names:
        if term_key(name) not in keys:
            variables = (factor.variable for each in known for factor in factors_of(each))
            raise unknown(complaint, name, known if suggestion(name, known) else dict.fromkeys([*known, *variables]))

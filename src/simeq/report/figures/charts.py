"""The figures of one model."""

from itertools import product

import numpy as np

from simeq.report.content import formats, glossary, leading
from simeq.report.content.coefficients import Inference, critical_value
from simeq.report.figures import scene
from simeq.report.figures.fans import fan_charts, period_ticks
from simeq.report.figures.influence import influence_chart
from simeq.report.figures.scene import BLUE, COLOURS, GREY, INK, ORANGE, PALE, Chart, Mark, Plot, limits_of, mark
from simeq.report.writers.file_names import stem
from simeq.shared.results import ConfidenceSet, Curve, Implied, ModelResult, Surface

_MOST_PLOTS = 12
_MOST_CAUSES, _MOST_EFFECTS = 4, 8
_MOST_PERIODS = 1000


def model_charts(result: ModelResult) -> list[Chart]:
    charts = [_coefficients(result), _curves(result, "p_value"), _regions(result), _curves(result, "power")]
    charts.append(influence_chart(result))
    if implied := leading.implied(result):
        charts += [_multipliers(result, implied), _simulation(result, implied)]
    return [*filter(None, charts), *fan_charts(result)]


def _coefficients(result: ModelResult) -> Chart | None:
    by_term: dict[tuple[str, str], dict[str, Inference]] = {}
    for each in leading.comparable_coefficients(result):
        by_term.setdefault((each.equation, each.term), {})[each.estimator] = each.inference
    labels = [(e.name, term) for e in result.equations for term in e.endogenous]
    what = "the endogenous regressors" if labels else "the regressors"
    labels = labels or [(e.name, term) for e in result.equations for term in e.controls if term != "Intercept"]
    if not (labels := [label for label in labels if label in by_term]):
        return None
    sets = {label: found for label in labels[:_MOST_PLOTS] if (found := leading.confidence_set(result, *label))}
    estimators = [name for name in leading.estimators(result) if any(name in each for each in by_term.values())]
    methods = list(dict.fromkeys(glossary.test_name(found.method) for found in sets.values()))
    names = [leading.estimator_name(result, name) for name in estimators]
    names += methods if len(methods) < 2 else ["Confidence set"]
    columns, plots = 2 if len(labels) == 4 else 3, []
    for index, label in enumerate(labels[:_MOST_PLOTS]):
        plot = _intervals([*estimators, *methods[:1]], by_term[label], sets.get(label))
        plot.title = _title(result, *label)
        plot.y_ticks = [(-row, name) for row, name in enumerate(names)] if index % columns == 0 else []
        plots.append(plot)
    size = scene.arrange(plots, columns, 13 * len(names) + 4, 12 + scene.CHARACTER * max(map(len, names)), 20)
    caption = f"Coefficients of {what} by estimator, with {formats.percent(result.description.level)} intervals."
    if sets:
        proviso = leading.proviso(result, list(sets.values()))
        caption += f" The orange set ({' or '.join(methods)}) keeps its coverage under weak instruments{proviso}."
        caption += " It does not impose the model's restrictions." * ("restrictions" in result.description.settings)
        caption += " An arrow shows that it goes on." * any(m.kind in "<>" for plot in plots for m in plot.marks)
    return Chart(_name(result, "coefficients"), "estimates", caption + _cut(len(labels)), plots, *size)


def _intervals(rows: list[str], estimates: dict[str, Inference], found: ConfidenceSet | None) -> Plot:
    points = [(e.estimate, -rows.index(name)) for name, e in estimates.items() if e.estimate is not None]
    bars = [
        (e.ci_low, e.ci_high, -rows.index(name), -rows.index(name))
        for name, e in estimates.items()
        if e.ci_low is not None and e.ci_high is not None
    ]
    ends = [*(x for x, _ in points), *(end for bar in bars for end in bar[:2])]
    low, high = limits_of(ends)
    # Zero and the set's ends are shown where that leaves the intervals readable.
    wanted = [0, *(end for piece in (found.intervals if found else ()) for end in piece)]
    low, high = limits_of([*ends, *(x for x in wanted if 3 * low - 2 * high < x < 3 * high - 2 * low)])
    y_limits = (0.4 - len(rows), 0.6)
    marks = [mark("dashes", [0, 0], y_limits, GREY, 0.6), scene.segments(bars, BLUE, 1.2)]
    marks.append(mark("o", [x for x, _ in points], [y for _, y in points], BLUE, 5))
    if found:
        y, pieces = 1 - len(rows), found.intervals
        visible = [(max(a, low), min(b, high), y, y) for a, b in pieces if a < high and b > low]
        marks.append(scene.segments(visible, ORANGE, 2))
        marks += [mark("<", [low], [y], ORANGE, 6)] * any(a < low for a, _ in pieces)
        marks += [mark(">", [high], [y], ORANGE, 6)] * any(b > high for _, b in pieces)
    return Plot((low, high), y_limits, marks)


def _curves(result: ModelResult, kind: str) -> Chart | None:
    by_term: dict[tuple[str, str], list[Curve]] = {}
    for curve in result.findings.curves:
        if curve.kind == kind:
            by_term.setdefault((curve.equation, curve.term), []).append(curve)
    if not by_term:
        return None
    size, plots, legend = 1 - result.description.level, [], {}
    labels = list(dict.fromkeys(curve.label for curves in by_term.values() for curve in curves))
    for (equation, term), curves in list(by_term.items())[:_MOST_PLOTS]:
        x_limits = limits_of(np.concatenate([curve.x for curve in curves]), margin=0)
        marks = [scene.horizontal(size, x_limits)]
        for curve in curves:
            colour = COLOURS[labels.index(curve.label) % len(COLOURS)]
            marks.append(mark("line", curve.x, curve.y, colour))
            name = formats.shortened(glossary.full_name(curve.label), 40)
            legend[name] = marks[-1]._replace(x=[], y=[])
        plot = Plot(x_limits, (0, 1.03), marks, _title(result, equation, term))
        plot.x_label = "Coefficient" if kind == "p_value" else "Multiple of the alternative"
        plots.append(plot)
    columns = 2 if len(plots) == 4 else 3
    for plot in plots[::columns]:
        plot.y_label = "p-value" if kind == "p_value" else "Power"
    entries, level = list(legend.items()), formats.percent(result.description.level)
    extent = scene.arrange(plots, columns, 130 if len(plots) < 3 else 90, gap=30, legend=entries)
    if kind == "power":
        caption = "Local power as each alternative is scaled" + ", assuming constant variance" * leading.is_robust(
            result
        )
        caption += f". The grey line is the size, {formats.percent(size)}."
        return Chart(_name(result, "power"), "power", caption + _cut(len(by_term)), plots, *extent, entries)
    caption = f"The p-value of each value of the coefficient. The {level} set is where a curve is above the grey line."
    return Chart(_name(result, "p_values"), "sets", caption + _cut(len(by_term)), plots, *extent, entries)


def _regions(result: ModelResult) -> Chart | None:
    surfaces = result.findings.surfaces
    if not surfaces:
        return None
    estimator = leading.estimator(result)
    estimates = {
        (each.equation, each.term): each.inference.estimate
        for each in leading.comparable_coefficients(result)
        if each.estimator == estimator
    }
    plots = [_region(result, surface, estimates) for surface in surfaces[:_MOST_PLOTS]]
    caption = (
        f"The joint {formats.percent(result.description.level)} Anderson–Rubin region: the pairs of coefficients that "
        "the test does not reject. Where it meets the edge, it goes on."
    )
    caption += f" The dot is the {leading.estimator_name(result, estimator)} estimate." * bool(estimates)
    size = scene.arrange(plots, 2, 170, left=52, gap=56)
    return Chart(_name(result, "region"), "sets", caption + _cut(len(surfaces)), plots, *size)


def _region(result: ModelResult, surface: Surface, estimates: dict[tuple[str, str], float | None]) -> Plot:
    x_limits, y_limits = limits_of(surface.x, margin=0), limits_of(surface.y, margin=0)
    size, p_values = 1 - result.description.level, np.nan_to_num(surface.p_values)
    marks = [Mark("region", surface.x.tolist(), surface.y.tolist(), PALE, size, p_values.tolist())]
    x, y = (estimates.get((surface.equation, term)) for term in surface.terms)
    if x is not None and y is not None and x_limits[0] < x < x_limits[1] and y_limits[0] < y < y_limits[1]:
        marks.append(mark("o", [x], [y], BLUE, 5))
    title = [surface.equation * result.description.is_system, "no pair shown is accepted" * bool(p_values.max() < size)]
    return Plot(x_limits, y_limits, marks, ": ".join(filter(None, title)), *surface.terms)


def _multipliers(result: ModelResult, implied: Implied) -> Chart | None:
    causes, effects = implied.exogenous[:_MOST_CAUSES], implied.endogenous[:_MOST_EFFECTS]
    if len(implied.multipliers) < 2 or not causes:
        return None
    horizons, plots = np.arange(len(implied.multipliers)), []
    margins = critical_value(result.description.level) * np.nan_to_num(implied.multiplier_errors, posinf=0)
    x_limits = (0.0, float(horizons[-1]))
    for (row, effect), (column, cause) in product(enumerate(effects), enumerate(causes)):
        values, margin = implied.multipliers[:, column, row], margins[:, column, row]
        outline = np.r_[values - margin, (values + margin)[::-1]]
        marks = [mark("area", np.r_[horizons, horizons[::-1]], outline, PALE), scene.horizontal(0, x_limits)]
        marks.append(mark("line", horizons, values))
        plot = Plot(x_limits, limits_of(np.r_[0, outline]), marks, cause * (row == 0), y_label=effect * (column == 0))
        plot.x_label, plot.x_ticks = ("Periods", None) if row == len(effects) - 1 else ("", [])
        plots.append(plot)
    caption = (
        "The effect on each row of one unit more of each column for one period, as the "
        f"{leading.estimator_name(result, implied.estimator)} estimates imply, with pointwise "
        f"{formats.percent(result.description.level)} bands by the delta method."
    )
    is_cut = (causes, effects) != (implied.exogenous, implied.endogenous)
    caption += " multipliers.csv has the other variables." * is_cut
    size = scene.arrange(plots, len(causes), 48 if len(effects) > 4 else 70, left=50, gap=34)
    return Chart(_name(result, "multipliers"), "implied", caption, plots, *size)


def _simulation(result: ModelResult, implied: Implied) -> Chart | None:
    if implied.actual is None or implied.simulated is None or len(implied.periods) < 2:
        return None
    periods, plots = implied.periods[:_MOST_PERIODS], []
    x, thickness = np.arange(len(periods)), 1.1 if len(periods) < 100 else 0.6
    ticks = period_ticks(periods)
    for j, term in enumerate(implied.endogenous[:_MOST_PLOTS]):
        actual, simulated = implied.actual[: len(x), j], implied.simulated[: len(x), j]
        marks = [mark("line", x, actual, INK, thickness), mark("line", x, simulated, ORANGE, thickness)]
        plots.append(Plot(limits_of(x, margin=0.02), limits_of([actual, simulated]), marks, term, x_ticks=ticks))
    legend = [("Data", mark("line", [], [], INK)), ("Simulation", mark("line", [], [], ORANGE))]
    caption = (
        f"The data, and the path that the {leading.estimator_name(result, implied.estimator)} estimates give with no "
        "errors, from the actual exogenous variables and their own past."
    )
    caption += f" The first {len(x):,} periods are shown." * (len(x) < len(implied.periods))
    size = scene.arrange(plots, 2 if len(plots) == 4 else 3, 80, gap=36, legend=legend)
    return Chart(_name(result, "simulation"), "implied", caption + _cut(len(implied.endogenous)), plots, *size, legend)


def _name(result: ModelResult, kind: str) -> str:
    return f"{stem(result.description.name)}--{kind}"


def _title(result: ModelResult, equation: str, term: str) -> str:
    return f"{equation}: {term}" if result.description.is_system and equation else term


def _cut(count: int) -> str:
    return f" The first {_MOST_PLOTS} of {count:,} are shown." * (count > _MOST_PLOTS)

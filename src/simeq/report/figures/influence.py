"""The estimates without each cluster in turn."""

import numpy as np

from simeq.report.content import formats, leading
from simeq.report.content.influence import LeftOut, left_out
from simeq.report.figures import scene
from simeq.report.figures.scene import BLUE, GREY, ORANGE, Chart, Plot, limits_of, mark
from simeq.report.writers.file_names import stem
from simeq.shared.results import ModelResult

_MOST_PLOTS, _MOST_CLUSTERS = 4, 12


def influence_chart(result: ModelResult) -> Chart | None:
    found = list(left_out(result))[:_MOST_PLOTS]
    if not found:
        return None
    plots, count = [_plot(result, each) for each in found], len(found[0].clusters)
    room = 12 + scene.CHARACTER * max(len(name) for plot in plots for _, name in plot.y_ticks or ())
    size = scene.arrange(plots, 2, 11 * min(count, _MOST_CLUSTERS) + 8, room, room + 16)
    which = "each cluster" if count <= _MOST_CLUSTERS else f"each of the {_MOST_CLUSTERS} clusters that move it most"
    caption = (
        f"The {leading.estimator_name(result, leading.estimator(result))} estimate without {which}. The orange line is "
        f"the estimate from all {count:,}. A cluster with no dot is needed to identify the coefficient."
    )
    return Chart(f"{stem(result.description.name)}--influence", "estimates", caption, plots, *size)


def _plot(result: ModelResult, each: LeftOut) -> Plot:
    whole = each.whole.estimate or 0.0
    chosen = np.argsort(-np.nan_to_num(np.abs(each.values - whole), nan=np.inf), kind="stable")[:_MOST_CLUSTERS]
    values, rows = each.values[chosen], -np.arange(len(chosen))
    y_limits = (0.4 - len(chosen), 0.6)
    stems = [(whole, value, row, row) for value, row in zip(values.tolist(), rows.tolist(), strict=True)]
    marks = [
        scene.segments(stems, GREY, 0.6),
        mark("line", [whole, whole], y_limits, ORANGE),
        mark("o", values, rows, BLUE, 4),
    ]
    title = f"{each.equation}: {each.term}" if result.description.is_system else each.term
    ticks = [(float(row), formats.shortened(each.clusters[at], 18)) for row, at in zip(rows, chosen, strict=True)]
    return Plot(limits_of([whole, *values]), y_limits, marks, formats.shortened(title, 40), y_ticks=ticks)

import numpy as np
import pytest
from arrays_model import build
from inference.dense import CLUSTER, ROBUST, simulated

from simeq.inference.run import infer
from simeq.moments.passes.tasks import together
from simeq.shared.settings import Questions, Settings


@pytest.mark.parametrize("covariance", [ROBUST, CLUSTER])
def test_sets_that_are_sought_together_are_those_sought_alone(covariance):
    case = simulated(1, 5)
    choices = [case.named("z")[start:stop] for start, stop in ((0, 5), (0, 3), (2, 5), (1, 3), (3, 5))]
    built = [build(case.data, {"y": ("y", "Intercept", "p1")}, ["p1"], names, case.clusters) for names in choices]
    rows = built[0][1]

    def task(model):
        return infer(model, Settings((), covariance), Questions(figures=False), [])

    for (model, _), found in zip(built, rows.run(together(task(model) for model, _ in built)), strict=True):
        alone = rows.run(task(model))
        assert {"clr_robust", "kleibergen_k_robust"} <= {each.method for each in found.sets}
        for first, second in zip(found.sets, alone.sets, strict=True):
            np.testing.assert_allclose(first.intervals, second.intervals, rtol=1e-7)

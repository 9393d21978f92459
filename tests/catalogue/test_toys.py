"""An estimator, a test or a covariance is a function and a row, and nothing else has to know of it."""

import ast
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from samples import DEMAND, ROOT, market

import simeq
from simeq.catalogue.code import load
from simeq.catalogue.covariances import COVARIANCES, CovarianceKind
from simeq.catalogue.estimators import ESTIMATORS, Estimator
from simeq.catalogue.questions import Question
from simeq.catalogue.sets import SETS
from simeq.catalogue.tests import TESTS, HypothesisTest
from simeq.covariances import robust
from simeq.estimators.single import kclass
from simeq.inference.outcome import chi_squared
from simeq.report.write import write_report
from simeq.shared.results import StudyResult


def halfway(equation, settings):
    return (yield from kclass.kclass(equation, settings, 0.5))


def counting(block):
    return chi_squared(block.n_excluded, 1)


def fourfold(passes, covariance, functions):
    return [replace(meat, matrix=4 * meat.matrix) for meat in robust.meats(passes, covariance, functions)]


@pytest.fixture
def result(monkeypatch):
    monkeypatch.setitem(ESTIMATORS, "halfway", Estimator("Toy estimator", "equation", halfway))
    monkeypatch.setitem(TESTS, "counting", HypothesisTest("Toy test", Question.OTHER, counting, is_robust=True))
    monkeypatch.setitem(COVARIANCES, "fourfold", CovarianceKind("toy", ("fourfold",), fourfold, few=1000))
    return simeq.fit(market(), DEMAND, "halfway", covariance="fourfold")


def test_toys_reach_fit(result):
    plain = simeq.fit(market(), DEMAND, "kclass(0.5)", covariance="robust")
    np.testing.assert_allclose([result.params, result.std_errors], [plain.params, 2 * plain.std_errors])
    found, expected = (each.tests.set_index("test").statistic for each in (result, plain))
    assert found["counting"] == 3
    assert found["hansen_j"] == pytest.approx(expected["hansen_j"] / 4)
    with pytest.raises(simeq.SimeqError, match="and fourfold"):
        simeq.fit(market(), DEMAND, covariance="other")


def test_toys_reach_the_report(result, tmp_path):
    record = result._tested
    record = replace(record, description=replace(record.description, name="m"))
    write_report(StudyResult("s", "Toys", 1, {}, (), {}, (record,)), tmp_path)
    for text in ((tmp_path / "index.html").read_text(), " ".join(result.summary().split())):
        assert all(words in text for words in ("Toy estimator", "Toy test", "fourfold", "a toy covariance"))
    assert "Toy estimator" in (tmp_path / "tables/m.tex").read_text()
    assert set(pd.read_csv(tmp_path / "coefficients.csv").estimator) == {"halfway"}
    assert "counting" in set(pd.read_csv(tmp_path / "tests.csv").test)


def test_every_row_finds_its_code():
    rows = [*ESTIMATORS.values(), *TESTS.values(), *SETS.values(), *COVARIANCES.values()]
    fields = ("function", "invert", "p_values", "meats", "parse", "settle", "shard_sums", "merge_sums", "kappa")
    assert all(callable(load(code)) for row in rows for field in fields if (code := getattr(row, field, None)))


@pytest.mark.parametrize(
    ("names", "home"), [(ESTIMATORS, "estimators"), ({*TESTS, *SETS}, "inference"), (COVARIANCES, "covariances")]
)
def test_no_other_layer_names_a_row(names, home):
    package = ROOT / "src/simeq"
    found = {
        (str(path.relative_to(package)), node.value)
        for path in package.rglob("*.py")
        if path.relative_to(package).parts[0] not in ("catalogue", home)
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and node.value in names
    }
    assert {name for _, name in found} <= {"cluster"}  # which is also the noun that messages count

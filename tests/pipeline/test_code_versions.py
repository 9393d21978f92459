"""A rule's checksum follows the code that it runs, and nothing else."""

import ast
import shutil
from importlib import import_module

import pytest
from samples import ROOT

from simeq.catalogue.covariances import COVARIANCES
from simeq.catalogue.estimators import ESTIMATORS
from simeq.catalogue.sets import SETS
from simeq.catalogue.tests import TESTS
from simeq.errors import SimeqError
from simeq.pipeline import code_versions, warm
from simeq.pipeline.code_versions import code_of, require_code
from simeq.pipeline.rules import RULES
from simeq.pipeline.source_text import essence, imported

ALL = list(RULES)


def without_docstrings(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return tree


def test_the_patterns_read_the_package_as_pythons_parser_does():
    for path in (ROOT / "src/simeq").rglob("*.py"):
        code, strings = essence(path.read_text())
        first, *rest = code.split("\0")
        restored = first + "".join(string + text for string, text in zip(strings, rest, strict=True))
        tree = without_docstrings(ast.parse(path.read_text()))
        nodes = list(ast.walk(tree))
        modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
        assert modules <= set(imported(code)), path
        if all(node.body for node in nodes if isinstance(node, ast.ClassDef | ast.FunctionDef)):
            assert ast.dump(ast.parse(restored)) == ast.dump(tree), path


@pytest.fixture
def package(tmp_path, monkeypatch):
    copy = shutil.copytree(ROOT / "src/simeq", tmp_path / "simeq", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(code_versions, "PACKAGE", copy)
    monkeypatch.setattr(code_versions, "_known", {})
    code_versions._files.cache_clear()
    yield copy
    code_versions._files.cache_clear()


def changed_by(path, edit):
    before = {rule: code_of(rule).digest for rule in RULES}
    path.write_text(edit(path.read_text()))
    return [rule for rule in RULES if code_of(rule).digest != before[rule]]


def test_an_edit_reaches_the_rules_that_use_it(package):
    reader = package / "data/readers/formats/delimited.py"
    assert changed_by(reader, lambda text: '"""Reworded. ' + text[3:] + "\n# A comment.\n") == []
    for module, first in {
        "data/readers/formats/delimited.py": "ingest",
        "data/scan.py": "shard_moments",
        "estimators/single/kclass.py": "reduced_form",
        "inference/weak_instruments/clr.py": "shard_tests",
        "study/grid.py": "report",
        "report/templates/index.html.j2": "report",
    }.items():
        assert changed_by(package / module, lambda text: text + "EDITED = 1\n") == ALL[ALL.index(first) :], module


def test_a_job_refuses_code_that_changed_since_it_was_planned(package):
    planned = code_of("tests").digest
    require_code("tests", planned)
    changed_by(package / "inference/run.py", lambda text: text + "EDITED = 1\n")
    with pytest.raises(SimeqError, match="not the one that this run was planned with"):
        require_code("tests", planned)


def test_all_that_the_catalogue_names_is_counted():
    for rule, tables in {"estimates": (ESTIMATORS, COVARIANCES), "tests": (TESTS, SETS)}.items():
        values = [value for table in tables for row in table.values() for value in vars(row).values()]
        named = {value.partition(":")[0] for value in values if isinstance(value, str) and ":" in value}
        modules = {f"simeq.{name}" for name in named if " " not in name}
        assert modules
        assert modules <= code_of(rule).modules


def test_libraries_follow_from_imports():
    assert {"pyarrow", "pyreadstat", "python-calamine", "rdata"} <= code_of("ingest").libraries.keys()
    assert not {"scipy", "jinja2"} & code_of("ingest").libraries.keys()


def test_the_warm_process_imports_what_exists():
    assert all(import_module(module) for modules in warm.LATER_IMPORTS.values() for module in modules)

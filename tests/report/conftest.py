import pytest
from report.samples import awkward_study, ordinary_study

from simeq.report.write import write_report


@pytest.fixture(scope="session")
def ordinary_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ordinary")
    write_report(ordinary_study(), folder)
    return folder


@pytest.fixture(scope="session")
def awkward_report(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward") / "report"
    folder.mkdir()
    write_report(awkward_study(), folder)
    return folder

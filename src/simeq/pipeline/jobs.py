"""What each kind of job is told. Paths of cached files are relative to `results/<name>`."""

from dataclasses import dataclass
from typing import Any

from simeq.data.source import ReadOptions
from simeq.pipeline.fingerprints import Fingerprint
from simeq.shared.results import Description
from simeq.shared.settings import Questions, Settings
from simeq.study.spec import Dependence, FailedSpec, Forecasting, Roles, SampleSpec


@dataclass(frozen=True)
class IngestJob:
    output: str
    original: Fingerprint
    options: ReadOptions
    columns: tuple[tuple[str, str], ...] = ()  # each with its own file, if `output` holds only the outline


@dataclass(frozen=True)
class MomentsJob:
    shards: tuple[IngestJob, ...]
    sample: SampleSpec
    parts: tuple[str, ...] = ()  # the shards' own moments, where each has a job
    is_part: bool = False


@dataclass(frozen=True)
class ReducedFormJob:
    """This job and the next two take a batch of specifications with one sample; an ordinary model is a batch of one."""

    moments: str
    roles: tuple[Roles, ...]
    pooled: bool
    is_grid: bool


@dataclass(frozen=True)
class RowSource:
    """What it takes to read a sample's rows again."""

    shards: tuple[IngestJob, ...]
    dependence: Dependence
    moments: str
    lagged_moments: str | None
    passes: tuple[tuple[str, ...], ...] = ()  # for each pass that the shards' own jobs have made, their sums
    shard: int | None = None  # in such a job, its own


@dataclass(frozen=True)
class EstimatesJob:
    reduced_form: str
    source: RowSource
    settings: tuple[Settings, ...]
    lagged_roles: tuple[Roles | None, ...]  # for those with autoregressive estimators
    is_grid: bool
    with_first_stages: tuple[bool, ...]  # a grid's are shown only in the paper's tables


@dataclass(frozen=True)
class TestsJob:
    reduced_form: str
    estimates: str
    source: RowSource
    questions: tuple[Questions, ...]
    is_grid: bool


@dataclass(frozen=True)
class ForecastsJob:
    reduced_form: str
    estimates: str
    source: RowSource
    roles: tuple[Roles, ...]
    asked: tuple[Forecasting | None, ...]
    is_grid: bool


@dataclass(frozen=True)
class Outcome:
    """Where the results of one specification lie."""

    description: Description
    estimators: tuple[str, ...]
    stages: tuple[str, ...]  # reduced form, estimates, tests, and any forecasts
    position: int  # in its batch


@dataclass(frozen=True)
class ReportJob:
    name: str
    title: str
    seed: int
    study: dict[str, Any]
    files: tuple[tuple[str, str, IngestJob], ...]  # dataset, path as shown, shard
    templates: dict[str, str]
    outcomes: tuple[Outcome | FailedSpec, ...]
    source: str  # the study file, from the output folder


@dataclass(frozen=True)
class Order:
    """A step's job, and where in the study its faults belong."""

    output: str
    place: str
    job: Any


@dataclass(frozen=True)
class Orders:
    """Those of a group of steps."""

    rule: str
    code: str  # the checksum that they were planned with
    steps: tuple[Order, ...]

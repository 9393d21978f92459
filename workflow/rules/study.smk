import sys
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from simeq.pipeline.study_workflow import study_in

study = study_in(workflow, config)


def environment(wildcards):
    # Jobs run where simeq is installed, since its libraries' versions are part of every file's name.
    uses_conda = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
    return sys.prefix if uses_conda and Path(sys.prefix, "conda-meta").is_dir() else None


def parents(wildcards):
    page = [report(file, category="simeq") for file in study.page(wildcards.key)]
    return study.parents(wildcards.key, ancient) + page


def targets(wildcards):
    if study.is_embedded:
        checkpoints.data_ready.get()
    return study.targets()


onsuccess:
    study.speak()


onerror:
    study.speak()

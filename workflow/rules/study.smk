import sys
from pathlib import Path

from snakemake.settings.types import DeploymentMethod

from simeq.pipeline.session import for_snakefile

session, speaks = for_snakefile(workflow, config)


def environment(wildcards):
    # Jobs run where simeq is installed, since its libraries' versions are part of every file's name.
    uses_conda = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
    return sys.prefix if uses_conda and Path(sys.prefix, "conda-meta").is_dir() else None


def parents(wildcards):
    # A file's name is a hash of all that it depends on, so dates say nothing.
    return ancient(session.parents(wildcards.key))


onsuccess:
    if speaks:
        session.print_summary()


onerror:
    if speaks:
        session.print_faults()

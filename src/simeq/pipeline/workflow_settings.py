"""Reads from Snakemake's settings which study is meant, and refuses those that the pipeline cannot follow."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from simeq.errors import SimeqError
from simeq.pipeline import bundle
from simeq.pipeline.atomic_files import atomically
from simeq.pipeline.fingerprints import digest
from simeq.pipeline.plan import read_study, study_name
from simeq.pipeline.session import already_open

_STUDY_KEYS = {"name", "title", "level", "seed", "templates", "tables", "datasets", "models"}
_PLANNED = "simeq_planned"  # the config key that tells a cluster's job its study's name


def is_embedded(workflow: Any) -> bool:
    """Whether there may be other rules than ours."""
    return Path(workflow.main_snakefile).resolve() != Path(bundle.snakefile())


def require_local_files(workflow: Any) -> None:
    if provider := workflow.storage_settings.default_storage_provider:
        raise SimeqError(
            f"--default-storage-provider {provider} cannot be used: simeq's jobs need a file system that they share. "
            "Run without it, and copy files to or from storage in rules of your own."
        )
    if any(workflow.modifier.modify_path(path, "output") != path for path in ("results/x", "reports/x")):
        raise SimeqError("simeq's module takes no `prefix` or `replace_prefix`. A study's `name` sets its folders.")


def study_of(workflow: Any, config: dict[str, Any], out: Path) -> tuple[Path | None, str]:
    """Its file and its name. A cluster's job does not read the file, which may have been edited since."""
    if not workflow.is_main_process and _PLANNED in config:
        return None, bytes.fromhex(config[_PLANNED][1:]).decode()
    source = _study_file(workflow, config)
    if not workflow.is_main_process:
        with suppress(OSError):
            return source, _name_file(source, out).read_text(encoding="utf-8")
    running = already_open(source, out)
    name = running.plan.name if running else study_name(source, read_study(source))
    if not is_embedded(workflow):
        # These are what Snakemake passes to a job. It cannot quote every text, so the name goes as digits.
        workflow.config_settings.configfiles = []
        workflow.config_settings.config_args = [f"{_PLANNED}=x{name.encode().hex()}"]
    return source, name


def leave_name(source: Path | None, name: str, out: Path) -> None:
    """For the jobs of another workflow, whose config is not ours to change."""
    with atomically(_name_file(source, out)) as partial:
        partial.write_text(name, encoding="utf-8")


def needs_of(config: dict[str, Any]) -> list[str]:
    needs = config.get("needs", [])
    return [str(needs)] if isinstance(needs, str | Path) else list(map(str, needs))


def _name_file(source: Path | None, out: Path) -> Path:
    return out / ".snakemake" / "simeq" / digest(str(source))


def _study_file(workflow: Any, config: dict[str, Any]) -> Path:
    """The study is read from its file again: Snakemake's `config` has lost repeated keys, and guessed at types."""
    if not (is_embedded(workflow) and "study" in config):
        for key in _STUDY_KEYS & set(workflow.config_settings.config):
            raise SimeqError(f"--config cannot change a study's {key}. Edit the study file.")
    if "study" in config:
        return Path(config["study"])
    if not config and not workflow.configfiles:
        return bundle.EXAMPLES / f"{bundle.DEFAULT_EXAMPLE}.yaml"
    if len(set(workflow.configfiles)) != 1:
        raise SimeqError("a study is one file. Give it to --configfile, or give its path as the config key `study`.")
    return Path(workflow.configfiles[0])

"""Where the Snakefile, the workflow and the examples are: inside the wheel, or at the top of a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
ROOT = PACKAGE / "_bundle" if (PACKAGE / "_bundle").is_dir() else PACKAGE.parents[1]
SCRIPTS = ROOT / "workflow" / "scripts"
PROFILES = ROOT / "workflow" / "profiles"
EXAMPLES = ROOT / "config"
DEFAULT_EXAMPLE = "klein"


def snakefile() -> str:
    """The path of the workflow, for a `module` statement in another Snakefile."""
    return str(ROOT / "Snakefile")

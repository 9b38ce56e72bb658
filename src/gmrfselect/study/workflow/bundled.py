"""The files of the workflow that ship with the package."""

from pathlib import Path


def bundled(name: str) -> Path:
    """In the installed package, or else in the source tree."""
    package = Path(__file__).resolve().parents[2]
    installed = package / "_bundled"
    return (installed if installed.is_dir() else package.parent.parent) / name


def default_study() -> Path:
    return Path("config.yaml") if Path("config.yaml").is_file() else bundled("config.yaml")


def snakefile() -> str:
    """The path of the Snakefile, for use as a module of your own Snakemake workflow.

    Returns
    -------
    str
        What to give as ``snakefile`` in a ``module``. Give the study as its ``config``.
    """
    return str(bundled("Snakefile"))

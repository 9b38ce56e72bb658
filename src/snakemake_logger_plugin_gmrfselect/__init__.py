"""Snakemake finds the logger of ``gmrfselect run`` by the name of this package."""

from gmrfselect.cli.launch import LogHandler

__all__ = ["LogHandler"]

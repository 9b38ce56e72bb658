"""YAML read as a statistician means it."""

import re
from pathlib import Path
from typing import Any

import yaml

from gmrfselect.errors import InputError
from gmrfselect.io.text import read_text

_MAX_NODES = 200_000
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """YAML 1.2's scalars: 1e3 is a number, 010 is ten, and no, on and 2020-01-01 are text."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        lines: dict[str, int] = {}
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            name, line = str(key.value), key.start_mark.line + 1
            if name in lines and not hasattr(node, "merged"):
                raise InputError(
                    f"The key '{name}' is duplicated, on lines {lines[name]} and {line}. Keep one."
                )
            lines[name] = line
        return {str(key): value for key, value in super().construct_mapping(node, deep).items()}

    def flatten_mapping(self, node: Any) -> None:
        # After a merge with <<, a repeated key is an override.
        if any(key.tag == f"{_TAG}merge" for key, _ in node.value):
            node.merged = True
        super().flatten_mapping(node)


for kind, pattern, first in (
    ("bool", r"true|True|TRUE|false|False|FALSE", "tTfF"),
    ("int", r"[-+]?\d[\d_]*", "-+0123456789"),
    ("float", r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", "-+.0123456789"),
    ("null", r"~|null|Null|NULL|", ["~", "n", "N", ""]),
    ("merge", r"<<", "<"),
):
    _Loader.add_implicit_resolver(_TAG + kind, re.compile(f"^(?:{pattern})$"), list(first))
_Loader.add_constructor(f"{_TAG}int", lambda _, node: int(node.value.replace("_", "")))


def with_numbers(value: Any, pattern: str) -> Any:
    """A copy, in which text that matches is read as it would be in a study file."""
    if isinstance(value, dict):
        return {str(key): with_numbers(item, pattern) for key, item in value.items()}
    if isinstance(value, list):
        return [with_numbers(item, pattern) for item in value]
    if not isinstance(value, str) or value == "<<" or not re.fullmatch(pattern, value):
        return value
    loader = _Loader("")
    tag = loader.resolve(yaml.ScalarNode, value, (True, False))
    return loader.construct_object(yaml.ScalarNode(tag, value))


def read_yaml(path: Path) -> Any:
    text, _ = read_text(path)
    try:
        document = yaml.load(text.replace("\xa0", " "), _Loader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        problem = getattr(error, "problem", None) or str(error).splitlines()[0]
        mend = (
            "Indent with spaces, and put quotes round text that starts with { or * or holds ': '."
        )
        where = f"Line {mark.line + 1}" if mark else "The file"
        raise InputError(f"{where} is not valid YAML: {problem}. {mend}") from None
    pending, seen = [document], 0
    while pending:
        node, seen = pending.pop(), seen + 1
        if isinstance(node, dict):
            pending += node.values()
        elif isinstance(node, list):
            pending += node
        if seen + len(pending) > _MAX_NODES:
            raise InputError(f"The study expands to over {_MAX_NODES:,} values. Check its aliases.")
    return document

"""A user's Python function: ``file.py:function`` or ``package.module:function``.

Only a process that is ours alone imports it. Any other, such as a notebook, asks one of those.
"""

import inspect
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from gmrfselect.errors import InputError, suggest
from gmrfselect.study.plugins import files, importing
from gmrfselect.study.plugins.process import Lost, Process

Description = tuple[inspect.Signature, str | None]
_PLAIN_TYPES = (bool, int, float, str, type(None))

given: dict[str, Callable[..., Any]] = {}  # handed to run_study, under the names that it gave them
_described: dict[tuple[str, Path], Description] = {}
_imports_here = False
_errands: Process | None = None
reading = 0  # counts the studies read, for caches: a notebook outlasts edits of the files


def is_plugin(name: object) -> bool:
    """Whether it names a function in Python. ``file.R:function`` does not."""
    if not isinstance(name, str):
        return False
    if ".py:" in name or name.endswith(".py"):
        return True
    is_dotted = re.fullmatch(r"\w+(\.\w+)*:\w+", name) is not None
    return is_dotted and not source_name(name).endswith((".R", ".r"))


def function_name(reference: str) -> str:
    return reference.rpartition(":")[2]


def source_name(reference: str) -> str:
    return reference.rpartition(":")[0]


class UsersFunction:
    """Has the function's signature and docstring. Options that name a file reach it as a path."""

    def __init__(self, reference: str, folder: Path) -> None:
        if ":" not in reference:
            raise InputError(
                f"'{reference}' names no function. Write it as {reference}:my_function."
            )
        self._reference, self._folder = reference, folder
        self.__signature__, self.__doc__ = _description(reference, folder)

    def __call__(self, /, *arguments: Any, **options: Any) -> Any:
        return errand(_call, self._reference, self._folder, arguments, options)


def _call(reference: str, folder: Path, arguments: tuple[Any, ...], options: Any) -> Any:
    return _function(reference, folder)(*arguments, **files.with_located_files(options, folder))


def load(reference: str, folder: Path) -> Callable[..., Any]:
    return UsersFunction(reference, folder)


def import_in_this_process(pickled: bytes = b"") -> None:
    """For a process that is ours alone, and that ends with its work."""
    global _imports_here
    _imports_here = True
    if pickled:
        import cloudpickle

        given.update(cloudpickle.loads(pickled))
    for function in given.values():  # a pool that it forks looks its functions up there
        if getattr(function, "__module__", None) == "__main__":
            vars(sys.modules["__main__"]).update(getattr(function, "__globals__", {}))


def new_process(environment: Mapping[str, str] | None = None) -> Process:
    """One that can call plug-ins, those in ``given`` too."""
    return Process(partial(import_in_this_process, _pickled_given()), environment)


def errand(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function of ours that loads plug-ins, in a process that may. It can raise ``Lost``."""
    global _errands
    if _imports_here:
        return function(*arguments)
    _errands = _errands or new_process()
    return _errands.call(function, *arguments)


@contextmanager
def afresh() -> Iterator[None]:
    """Within it, plug-ins are loaded from their files as these are now."""
    global reading
    reading += 1
    _described.clear()
    _end_errands()
    try:
        yield
    finally:
        _end_errands()


def _end_errands() -> None:
    global _errands
    if _errands:
        _errands.kill()
    _errands = None


def _pickled_given() -> bytes:
    if not given:
        return b""
    import cloudpickle

    names = {getattr(function, "__module__", None) or "__main__" for function in given.values()}
    unfindable = [
        sys.modules[name]
        for name in names & sys.modules.keys() - cloudpickle.list_registry_pickle_by_value()
        if name != "__main__" and PathFinder.find_spec(name.partition(".")[0]) is None
    ]
    for module in unfindable:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(given)
    except Exception as error:
        raise InputError(
            f"A function of the study cannot be sent to the process that it runs in: {error}. "
            "Move it to a file, and name it as mine.py:function."
        ) from None
    finally:
        for module in unfindable:
            cloudpickle.unregister_pickle_by_value(module)


def _function(reference: str, folder: Path) -> Callable[..., Any]:
    if reference in given:
        return given[reference]
    source, name = source_name(reference), function_name(reference)
    module = importing.imported(source, folder)
    function = getattr(module, name, None)
    if not callable(function):
        known = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise InputError(f"{Path(source).name} has no function '{name}'. {suggest(name, known)}")
    return function


def _description(reference: str, folder: Path) -> Description:
    if (reference, folder) not in _described:
        try:
            _described[reference, folder] = errand(_describe, reference, folder)
        except Lost as lost:
            raise InputError(f"'{reference}' could not be loaded. {str(lost).strip()}") from None
    return _described[reference, folder]


def _describe(reference: str, folder: Path) -> Description:
    """With none of the user's own objects, which would bring their module along."""
    function = _function(reference, folder)

    def plain(parameter: inspect.Parameter) -> inspect.Parameter:
        default, annotation = parameter.default, parameter.annotation
        if default is not parameter.empty and type(default) not in _PLAIN_TYPES:
            default = ...
        if annotation is not parameter.empty and not isinstance(annotation, str):
            annotation = inspect.formatannotation(annotation)
        return parameter.replace(default=default, annotation=annotation)

    try:
        parameters = inspect.signature(function).parameters.values()
    except (ValueError, NameError):  # a compiled one, or annotations that name nothing
        parameters = inspect.signature(lambda *arguments, **options: None).parameters.values()
    return inspect.Signature([plain(one) for one in parameters]), inspect.getdoc(function)

"""A user's estimator in R, served by one ``Rscript`` process. driver.R is the other end."""

import math
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from gmrfselect.arrays import Array, Shape
from gmrfselect.errors import InputError, suggest
from gmrfselect.estimators.base import Batch, Estimate
from gmrfselect.study.methods.base import PlugIn, as_given, covariates_as_given
from gmrfselect.study.methods.results import read_result
from gmrfselect.study.plugins import calling, files


class RWarning(UserWarning):
    """A warning of R's."""


class RSession:
    """A running ``Rscript``. It starts again after it has ended."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._folder = Path()
        self.arguments: dict[str, bool] = {}  # after the data, and whether each has a default

    @property
    def running(self) -> bool:
        return self._process is not None

    def start(self, settings: dict[str, Any]) -> None:
        program = shutil.which("Rscript")
        if program is None:
            raise InputError(
                "This estimator is written in R, but there is no Rscript on the PATH. Install R, "
                "or remove the method."
            )
        self._folder = Path(tempfile.mkdtemp(prefix="gmrfselect-r-"))
        (self._folder / "settings.R").write_text(r_literal(settings), encoding="ascii")
        self._process = subprocess.Popen(
            [program, str(Path(__file__).with_name("driver.R")), str(self._folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        answer = self._answer()
        if answer["error"]:
            self.stop()
            raise InputError(f"{settings['script']} could not be loaded. {answer['error']}")
        self.arguments = {name: bool(has) for name, has in list(answer["value"].items())[1:]}

    def fit(self, arrays: dict[str, Array], covariates: list[str], seed: int) -> dict[str, Any]:
        assert self._process and self._process.stdin
        content = (array.astype("<f8").tobytes(order="F") for array in arrays.values())
        (self._folder / "request").write_bytes(b"".join(content))
        shapes = {name: list(array.shape) for name, array in arrays.items()}
        request = r_literal({"seed": seed, "shapes": shapes, "covariates": covariates})
        with suppress(BrokenPipeError):  # waiting for the answer tells how R ended
            self._process.stdin.write(f"{request}\n".encode())
            self._process.stdin.flush()
        return self._answer()

    def _answer(self) -> dict[str, Any]:
        assert self._process and self._process.stdout
        for line in self._process.stdout:
            printed, done, _ = line.partition(f"{self._folder.name} done".encode())
            sys.stdout.write(printed.decode(errors="replace"))
            if done:
                with (self._folder / "answer").open("rb") as stream:
                    return _read_value(stream)
        status = self._process.wait()
        self.stop()
        raise InputError(f"R ended, with the status {status}.")

    def stop(self) -> None:
        if self._process is not None:
            try:
                self._process.communicate(timeout=5)  # R ends when its input does
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
            self._process = None
            shutil.rmtree(self._folder, ignore_errors=True)


@dataclass(frozen=True, kw_only=True)
class REstimator(PlugIn):
    reference: str
    folder: Path
    _session: RSession = field(default_factory=RSession)

    @property
    def _script(self) -> Path:
        return files.absolute(self.folder / self.reference.rpartition(":")[0])

    def check(self, shape: Shape, boundary: str, n: int) -> None:
        if not self.reference.rpartition(":")[0].lower().endswith(".r"):
            raise InputError(
                f"'{self.reference}' names no function. Write it as {self.reference}:my_function."
            )
        files.located(str(self._script), self.folder)

    def start(self) -> None:
        if self._session.running:
            return
        self._session.start(
            {
                "script": str(self._script),
                "name": self.reference.rpartition(":")[2],
                "options": files.with_located_files(dict(self.options), self.folder),
            }
        )
        # R would take a misspelt key that begins an argument's name for that argument.
        known = list(self._session.arguments)
        unknown = [key for key in self.options if key not in known]
        if unknown and "..." not in known:
            raise InputError(f"Unknown key '{unknown[0]}'. {suggest(unknown[0], known)}")

    def stop(self) -> None:
        self._session.stop()

    def __call__(self, batch: Batch) -> Estimate:
        assert batch.generators
        (x,), (rng,) = batch.x, batch.generators()
        self.start()
        arrays = {"x": as_given(x, batch.boundary)}
        for name in self.inputs(batch, self._session.arguments):
            arrays[name] = _sites(batch) if name == "sites" else _covariates(batch)
        seed = int(calling.seed_of(rng)[0] >> 1)
        answer = self._session.fit(arrays, list(batch.covariates), seed)
        for message in answer["warnings"].values():
            warnings.warn(message, RWarning, stacklevel=1)
        if answer["error"]:
            raise InputError(" ".join(answer["error"].split()))
        return replace(read_result(answer["value"], batch), seconds=answer["seconds"].item())


def _sites(batch: Batch) -> Array:
    """On a lattice they are the cells' indices as R counts them: from 1, and by columns."""
    if batch.sites is not None:
        return batch.sites[0]
    order: Any = "C" if batch.boundary == "free" else "F"
    return 1 + np.indices(batch.shape).reshape(len(batch.shape), -1, order=order).T


def _covariates(batch: Batch) -> Array:
    """A column for each, in the order of ``as.vector(x)``."""
    columns = [values.ravel("F") for values in covariates_as_given(batch, 0).values()]
    return np.reshape(columns, (len(columns), batch.x.size)).T


def r_literal(value: Any) -> str:
    """R source for a value of JSON's. Text is escaped whole, so none of it is ever code."""
    if value is None:
        return "NULL"
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | float):
        return repr(float(value)) if math.isfinite(value) else f"as.numeric('{value}')"
    if isinstance(value, Mapping):
        names, items = r_literal(list(value)), ", ".join(map(r_literal, value.values()))
        return f"structure(list({items}), names = as.character({names}))"
    if isinstance(value, list):
        kinds = {float if type(item) is int else type(item) for item in value}
        is_vector = kinds in ({float}, {str}, {bool})
        return f"{'c' if is_vector else 'list'}({', '.join(map(r_literal, value))})"
    return (
        f"intToUtf8(c({', '.join(str(ord(letter)) for letter in str(value))}))" if value else '""'
    )


def _read_counts(stream: IO[bytes], count: int) -> list[int]:
    return np.frombuffer(stream.read(4 * count), "<i4").tolist()


def _read_text(stream: IO[bytes]) -> str:
    return stream.read(*_read_counts(stream, 1)).decode(errors="replace")


def _read_value(stream: IO[bytes]) -> Any:
    """What ``write_value`` in driver.R wrote."""
    (kind,) = _read_counts(stream, 1)
    if kind == 0:
        return None
    if kind == 2:
        return _read_text(stream)
    (count,) = _read_counts(stream, 1)
    if kind == 3:
        return {_read_text(stream): _read_value(stream) for _ in range(count)}
    shape = _read_counts(stream, count)
    values = np.frombuffer(stream.read(8 * math.prod(shape)), "<f8").reshape(shape, order="F")
    return np.where(np.isnan(values), np.nan, values)  # R's NA is a NaN that signals

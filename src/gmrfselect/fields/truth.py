"""A field model placed on a lattice."""

from gmrfselect.arrays import Shape
from gmrfselect.errors import InputError
from gmrfselect.fields.free_boundary import SiteField
from gmrfselect.fields.models import FieldModel, Geostatistical, Markov
from gmrfselect.fields.stationary import DEFAULT_SQUARE, StationaryField, TorusField, WindowField

Truth = StationaryField | SiteField


def place(model: FieldModel, shape: Shape, boundary: str, square: int = DEFAULT_SQUARE) -> Truth:
    if boundary == "free":
        return SiteField(model, shape)
    if not isinstance(model, Geostatistical | Markov):
        raise InputError(f"The model '{model.model}' is not stationary. Set 'boundary: free'.")
    return TorusField(model, shape) if boundary == "torus" else WindowField(model, shape, square)

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from gmrfselect.fields.gaps_and_outliers import GapPattern, Outliers

PATTERNS = ["scattered", "blobs", "stripes", "edge"]


def draw(rng, shape=(60, 50), **settings):
    return GapPattern(**settings).draw(np.ones(shape, bool), rng)


def runs(lines):
    """The lengths of the runs of True along the last axis."""
    steps = np.diff(np.pad(lines, [(0, 0), (1, 1)]).ravel().astype(int))
    return np.flatnonzero(steps < 0) - np.flatnonzero(steps > 0)


@given(
    st.sampled_from(PATTERNS),
    st.lists(st.integers(4, 12), min_size=1, max_size=3),
    st.floats(0.001, 0.99),
    st.integers(1, 4),
)
def test_the_share_is_of_the_cells_that_have_a_value(pattern, shape, share, size):
    has_value = np.arange(np.prod(shape)).reshape(shape) % 4 > 0
    gaps = GapPattern(pattern=pattern, share=share, size=size)
    hidden = gaps.draw(has_value, np.random.default_rng(0))
    assert not (hidden & ~has_value).any()
    assert 0 < hidden.sum() < has_value.sum()
    assert abs(hidden.sum() - share * has_value.sum()) <= 1


@pytest.mark.parametrize("pattern", PATTERNS[:3])
def test_every_cell_is_as_likely_to_be_hidden(rng, pattern):
    often = np.mean(
        [draw(rng, (24, 10), pattern=pattern, share=0.25, size=2) for _ in range(600)], 0
    )
    assert np.abs(often - 0.25).max() < 0.08


@pytest.mark.parametrize("size", [4, 8])
def test_a_line_crosses_a_blob_over_about_its_size(rng, size):
    hidden = draw(rng, (300, 300), pattern="blobs", share=0.2, size=size)
    assert [runs(hidden).mean(), runs(hidden.T).mean()] == pytest.approx([size] * 2, rel=0.15)


def test_scattered_squares_have_their_size(rng):
    inner = draw(rng, (200, 200), share=0.02, size=3)[3:-3]
    assert np.median(runs(inner)) == 3


def test_stripes_are_whole_rows_at_even_intervals(rng):
    hidden = draw(rng, pattern="stripes", share=0.25, size=3)
    assert (hidden == hidden[:, :1]).all()
    assert (hidden[12:] == hidden[:-12]).all() and hidden[:12, 0].sum() == 3


def test_an_edge_is_one_band_on_any_side(rng):
    bands = {
        ndimage.find_objects(draw(rng, pattern="edge", share=0.2) * 1)[0].__repr__()
        for _ in range(40)
    }
    rows, columns = slice(0, 60), slice(0, 50)
    expected = [
        (slice(0, 12), columns),
        (slice(48, 60), columns),
        (rows, slice(0, 10)),
        (rows, slice(40, 50)),
    ]
    assert bands == set(map(repr, expected))


def test_outliers_are_rare_on_average_even_where_they_are_less_than_a_cell(rng):
    fields = np.zeros((2000, 5, 5))
    for field in fields:
        Outliers(share=0.01, scale=1).add(field, 1.0, rng)
    assert np.mean(fields != 0) == pytest.approx(0.01, rel=0.12)

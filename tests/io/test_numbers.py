import numpy as np
import pytest

from fasteeg.io.writing.writers import number_rows

EDGES = [
    0,
    -0.0,
    1,
    1e-4,
    9.999e-5,
    1e16,
    1e16 - 2,
    1e15,
    0.1 + 0.2,
    5e-324,
    np.nan,
    np.inf,
    -np.inf,
]


@pytest.mark.parametrize("width", [1, 7])
def test_the_text_is_that_of_repr(rng, width):
    spread = rng.normal(size=21000) * 10.0 ** rng.integers(-6, 18, 21000)
    any_bits = rng.integers(0, 2**64, 2100, np.uint64).view(float)
    values = np.r_[np.repeat(EDGES, 7), spread, spread.round(2), any_bits].reshape(-1, width)
    expected = [",".join(map(repr, row)).encode() for row in values.tolist()]
    assert number_rows(values) == expected
    assert number_rows(np.asfortranarray(values[:1])) == expected[:1]
    assert number_rows(values[:0]) == []

import numba
import numpy as np
import pytest

from fasteeg_kernels._base.simd import lane_count
from fasteeg_kernels._fft import columns
from tests.closeness import assert_close

inverse = numba.njit(lambda *arguments: columns.inverse(*arguments))


@pytest.mark.parametrize("batch", [1, 4])
@pytest.mark.parametrize("size", [*range(1, 17), 54, 77, 120, 432, 625, 1728, 2 * 49, 4096])
def test_the_inverse_of_any_size_equals_numpy_s(rng, dtype, size, batch):
    width, transform = lane_count(dtype), columns.make_transform(size, batch, dtype)
    bins, data = rng.normal(size=(size, batch, 2, width)), np.empty((size, batch, 2, width), dtype)
    data[transform.places // data[0].size] = bins
    spare = np.empty(2 * width * columns.rough_part(size), dtype)
    inverse(data.reshape(-1), transform.steps, transform.twiddles, spare)
    expected = np.fft.ifft(bins[:, :, 0] + 1j * bins[:, :, 1], axis=0, norm="forward")
    assert_close(data[:, :, 0] + 1j * data[:, :, 1], expected)

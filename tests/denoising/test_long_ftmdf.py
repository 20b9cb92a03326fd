import numpy as np
import pytest

import fasteeg
from fasteeg._denoising import ftmdf
from tests.closeness import assert_close


@pytest.mark.parametrize(("n_times", "n_fft"), [(1155, None), (1009, None), (700, 2048), (9, 2026)])
@pytest.mark.parametrize(("order", "n_cepstra"), [(1, None), (2, None), (1, 2), (2, 5)])
def test_the_long_route_equals_the_kernel(
    rng, monkeypatch, dtype, n_times, n_fft, order, n_cepstra
):
    x = (rng.normal(size=(3, n_times)) * [[1], [1e-6], [0]]).astype(dtype)
    options = {"order": order, "n_fft": n_fft, "n_cepstra": n_cepstra}
    expected = fasteeg.ftmdf(x.astype(float), **options)
    monkeypatch.setattr(ftmdf, "_LONG", 1000)
    for found, row in zip(fasteeg.ftmdf(x, **options), expected, strict=True):
        assert found.dtype == dtype
        assert_close(found, row, 1e-10 if dtype == np.float64 else 1e-3)

import numpy as np

TOLERANCE = {np.dtype(np.float32): 2e-5, np.dtype(np.float64): 1e-12}


def assert_close(actual, expected, tolerance=None):
    """Equal relative to the largest expected value, by default to the rounding of `actual`."""
    actual, expected = np.asarray(actual), np.asarray(expected)
    assert actual.shape == expected.shape
    scale = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    tolerance = tolerance or TOLERANCE[actual.real.dtype]
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * scale)

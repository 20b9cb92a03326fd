"""Connectivity and the contrast of phase stability, the slow and obvious way."""

import numpy as np


def measure(a, b, method):
    """Of two channels' coefficients, over the first axis."""
    cross, n = a * b.conj(), len(a)
    locking, lag = (cross / abs(cross)).mean(axis=0), cross.imag
    coherency = cross.sum(axis=0) / np.linalg.norm(a, axis=0) / np.linalg.norm(b, axis=0)
    others = ~np.eye(n, dtype=bool)
    match method:
        case "coh":
            return abs(coherency)
        case "imcoh":
            return coherency.imag
        case "plv":
            return abs(locking)
        case "ciplv":
            return abs(locking.imag) / np.sqrt(1 - locking.real**2)
        case "ppc":
            return consistency(cross)
        case "pli":
            return abs(np.sign(lag).mean(axis=0))
        case "wpli":
            return abs(lag.sum(axis=0)) / abs(lag).sum(axis=0)
    products = (lag[:, None] * lag)[others]
    return products.sum(axis=0) / abs(products).sum(axis=0)


def consistency(coefficients):
    """The mean cosine of the angle between two different trials."""
    angles = np.angle(coefficients)
    return np.cos(angles[:, None] - angles)[~np.eye(len(angles), dtype=bool)].mean(axis=0)

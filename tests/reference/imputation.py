"""Similarity and phase stability, written straight from their definitions."""

import math

import numpy as np
from scipy import integrate, special


def similarity(trial, donor, group):
    has = np.isfinite(trial).all(axis=1)
    present = np.where(np.isfinite(group).all(axis=2, keepdims=True), group, np.nan)[:, has]
    extent = np.nanmax(present, axis=0) - np.nanmin(present, axis=0)
    return np.mean(1 - np.abs(trial[has] - donor[has]) / np.where(extent > 0, extent, 1))


def donors(epochs, groups, max_missing=0.2):
    epochs, gaps = epochs.astype(float), ~np.isfinite(epochs).all(axis=2)
    found = np.full(len(epochs), -1)
    for trial in np.flatnonzero(gaps.any(axis=1) & (gaps.mean(axis=1) <= max_missing)):
        members = groups == groups[trial]
        pool = np.flatnonzero(members & ~gaps.any(axis=1))
        scores = [similarity(epochs[trial], epochs[donor], epochs[members]) for donor in pool]
        found[trial] = pool[np.argmax(scores)] if scores else -1
    return found


def cgau(t, order):
    """By Leibniz's rule, with Hermite polynomials for the derivatives of the Gaussian."""

    def derivative(t):
        terms = (
            math.comb(order, k) * (-1j) ** (order - k) * (-1) ** k * special.eval_hermite(k, t)
            for k in range(order + 1)
        )
        return sum(terms) * np.exp(-1j * t - t**2)

    return derivative(t) / np.sqrt(integrate.quad(lambda t: abs(derivative(t)) ** 2, -9, 9)[0])


def cwt(x, scale, order=4):
    n = x.shape[-1]
    taps = cgau(np.arange(1 - n, n) / scale, order).conj() / np.sqrt(scale)
    rows = [np.convolve(row, taps[::-1], "valid") for row in x.reshape(-1, n)]
    return np.reshape(rows, x.shape)


def moving_wps(epochs, scale):
    present = np.isfinite(epochs).all(axis=2, keepdims=True)
    coefficients = cwt(np.where(present, epochs, 0), scale)
    phases = np.where(coefficients != 0, np.exp(1j * np.angle(coefficients)), 0)
    with np.errstate(invalid="ignore"):
        return np.abs(phases.cumsum(axis=0)) / (coefficients != 0).cumsum(axis=0)

"""Learn one head's clean EEG and artefacts from signals that hold both.

Loud samples are trimmed, not trials, so no trial needs to be clean throughout. Nothing here knows
an event or a label.
"""

import functools
from dataclasses import dataclass

import numpy as np

from fasteeg_kernels._trials.repair import smoothing, windows
from fasteeg_kernels._trials.repair.constants import CONSTANTS
from fasteeg_kernels._trials.repair.model import BETWEEN

from ..._core.arrays import Array
from ..._core.tiles import TILE_SAMPLES, run_tiles, spans
from .eyes import Montage, eye_patterns, front_of
from .model import Model, blank_model, evenly, low_passed, median, unit_rows
from .patterns import electrode_patterns, recurring
from .sample import MAD_TO_SD, Sample, offsets, tiles_of, usable

_DRIFT_HERTZ = 1.0
_LEAST_TRIALS, _MOST_TRIALS = 5, 31  # for a response: with fewer, an artefact could pass for it
# Samples that are enough for a median, and loud ones that are enough for patterns.
_MOST_FOR_MEDIAN, _MOST_LOUD = 512, 500


def _moments(x: Array, is_clean: Array) -> tuple[Array, Array]:
    """Each channel's mean and robust spread, in the clean samples of `(window, channel, time)`."""
    rows, times = np.divmod(evenly(np.flatnonzero(is_clean), _MOST_FOR_MEDIAN), x.shape[2])
    samples = x[rows, :, times].T.copy()
    is_present, mean = samples != 0, samples.mean(axis=1)  # a missing channel holds zeros
    sizes = np.abs(samples - mean[:, None]) * is_present
    sizes.sort()
    spread = sizes[np.arange(len(sizes)), -1 - is_present.sum(axis=1) // 2]
    return mean, np.where(spread > 0, MAD_TO_SD * spread, 1.0)


def _clean(loudness: Array, rate: float) -> tuple[Array, bool]:
    """The samples far from any of `loudness` above one, and whether they had to come nearer."""
    for share in (1, 1 / 2, 1 / 4):
        around = loudness.copy()
        smoothing.widen(around, int(share * CONSTANTS.margin * rate))
        if np.mean(around <= 1) >= CONSTANTS.least_clean:
            return around <= 1, share < 1
    return around <= np.quantile(around, CONSTANTS.least_clean), True


@dataclass
class _Trimmed:
    data: Array  # standardised
    centre: Array
    scale: Array
    loudness: Array  # (window, time): above one where a channel is loud
    is_ocular: Array  # likewise: where the front of the head is loud and slow
    is_clean: Array
    is_crowded: bool  # whether the flanks of artefacts had to pass for clean


def _trim(
    sample: Sample, centre: Array, scale: Array, drifts: bool, zones: Array | str
) -> _Trimmed:
    """Each round measures the EEG's spread on what the round before found clean."""
    data, loudness = np.empty_like(sample.data), np.empty(sample.data.shape[::2])
    is_clean, ocular = np.ones(loudness.shape, bool), np.zeros(loudness.shape)

    # Blinks in every window swell the first guess. A channel that is truly louder soon recovers.
    scale = np.minimum(scale, median(scale))

    def standardise(rows: slice) -> None:
        given = sample.data[rows], sample.missing[rows], centre, scale, drifts, sample.rate
        windows.standardise_all(*given, CONSTANTS, data[rows], loudness[rows])

    for turn in range(CONSTANTS.rounds):
        if turn:
            mean, spread = _moments(data, is_clean)
            centre, scale = centre + mean * scale, scale * spread
        run_tiles(standardise, tiles_of(data), workers=sample.workers)
        loudness /= CONSTANTS.loud
        if not isinstance(zones, str):
            if not turn:
                front = low_passed(front_of(zones, scale) @ data, CONSTANTS.edges[1], sample.rate)
            ocular = ((front / _moments(front, is_clean)[1][:, None]) ** 2).max(axis=1)
            ocular /= CONSTANTS.eye_loud
        is_clean, is_crowded = _clean(np.maximum(loudness, ocular), sample.rate)
    return _Trimmed(data, centre, scale, loudness, ocular > 1, is_clean, is_crowded)


def _covariances(sample: Sample, trimmed: _Trimmed) -> Array:
    """Of the clean samples: whole, in each band, and last in the two slowest bands together."""
    data, is_clean, parts = trimmed.data, trimmed.is_clean, {}
    edges, n_channels = np.array(CONSTANTS.edges) / sample.rate, data.shape[1]
    steps = np.maximum(0.25 / edges, 1).astype(int).tolist()  # four samples a cycle are enough

    def add_up(rows: slice) -> None:
        bands = np.empty((len(edges) + 2, is_clean[rows].sum(), n_channels))
        windows.split_bands(data[rows], is_clean[rows], edges, bands)
        kept = [band[::step] for band, step in zip(bands, (1, *steps, 1), strict=True)]
        kept.append(bands[1, :: steps[1]] + kept[2])
        sums = [(x.T @ x, np.ones(len(x)) @ x, len(x)) for x in kept]
        parts[rows.start] = [np.array(each) for each in zip(*sums, strict=True)]

    # A tile has many more samples than channels, so that its sums take less room than it does.
    # Not `tiles_of`: the thinning starts anew in each tile, so another cut gives another model.
    per_tile = max(TILE_SAMPLES // 2 // data[0].size, 32 * n_channels // data.shape[2], 1)
    run_tiles(add_up, spans(len(data), per_tile), workers=sample.workers)
    ordered = zip(*(parts[start] for start in sorted(parts)), strict=True)
    products, sums, counts = (functools.reduce(np.add, each) for each in ordered)
    means = sums / counts[:, None]
    covariances = products / counts[:, None, None] - means[:, :, None] * means[:, None]
    # The fewer samples there are for each channel, the less the smallest eigenvalues are believed.
    floor = CONSTANTS.shrinkage * n_channels * sample.rate / is_clean.sum()
    variances = np.einsum("bcc->bc", covariances)
    variances += floor * variances + 1e-9
    return covariances


def _fill(sample: Sample, trimmed: _Trimmed) -> None:
    """Where few windows are complete, alternate between the covariance and filling the gaps."""
    for _ in range(CONSTANTS.rounds + 1 if sample.missing.any() else 0):
        precision = np.linalg.inv(_covariances(sample, trimmed)[0])
        windows.fill_all(trimmed.data, sample.missing, precision)


def _patterns(
    sample: Sample,
    trimmed: _Trimmed,
    covariance: Array,
    electrodes: Array,
    eyes: Array,
    drifts: bool,
    only_eyes: bool,
) -> Array:
    colour, data = np.linalg.cholesky(covariance), trimmed.data
    whiten = np.linalg.inv(colour).T
    found = unit_rows(eyes @ whiten)
    if not only_eyes:
        if drifts:  # or else slow wanderings would bend the blinks' pattern
            data = data - low_passed(data, _DRIFT_HERTZ, sample.rate)
        loud = evenly(np.flatnonzero(trimmed.loudness > 1), _MOST_LOUD)
        rows, times = np.divmod(loud, data.shape[2])
        apart = CONSTANTS.margin * sample.rate
        occasions = rows + np.cumsum(np.diff(times, prepend=0) > apart)
        found = recurring(data[rows, :, times] @ whiten, occasions, electrodes @ whiten, found)
    return np.vstack([electrodes, found @ colour.T])


def _nearest_zero(first: Array, second: Array, scale: Array) -> Array:
    """The point between two estimates of the offsets that is nearest zero, as high-passed EEG is.

    Frequent blinks shift the mean of all samples one way, and their flanks that of the clean ones
    the other way.
    """
    start, step = first / scale, (second - first) / scale
    return first + (second - first) * np.clip(-start @ step / (step @ step + 1e-300), 0, 1)


def _without_flanks(covariances: Array, precisions: Array, pattern: Array, scale: Array) -> None:
    """Where blinks leave little room, their flanks swell the EEG's variance along their pattern.

    EEG that the other channels cannot predict is smaller than a typical channel's whole, so the
    precisions are raised until it is.
    """
    for covariance, precision in zip(covariances, precisions, strict=False):
        weights = precision @ pattern
        length = weights @ pattern
        most = CONSTANTS.unpredictable * np.median(np.diag(covariance) * scale**2)
        excess = np.max((pattern * scale) ** 2) / length / most
        precision += max(excess - 1, 0) / length * np.outer(weights, weights)


def _response(
    data: Array, places: Array, starts: Array, eyes: Array, precision: Array, step: int, length: int
) -> Array:
    """The median trial without the eyes, whose blinks go even if they keep time with an event."""
    response = np.zeros((data.shape[1], starts[-1] + length))
    for place, start in enumerate(starts.tolist()):
        if len(alike := np.flatnonzero(places == place)) >= _LEAST_TRIALS:
            # An even choice could keep step with a design that repeats.
            some = np.random.default_rng(0).permutation(alike)[:_MOST_TRIALS]
            typical = median(data[some].transpose(1, 2, 0))
            response[:, start : start + length] = np.repeat(typical, step, axis=1)[:, :length]
    if len(eyes):
        filters = eyes @ precision
        response -= eyes.T @ np.linalg.solve(filters @ eyes.T, filters @ response)
    return response


def learn(
    sample: Sample, montage: Montage, only_eyes: bool, starts: Array | None = None, length: int = 0
) -> Model:
    """If the windows are cut from trials, they have this `length` and these `starts` in each."""
    is_used, live = usable(sample)
    if live.sum() < 2:
        return blank_model(sample.sfreq, len(live))
    sample.keep(is_used, live)
    (centre, scale, drifts), zones = offsets(sample), montage.zones(live)
    trimmed = _trim(sample, centre, scale, drifts, zones)
    _fill(sample, trimmed)
    covariances = _covariances(sample, trimmed)
    precisions = np.linalg.inv(covariances[:-1])
    complete = np.flatnonzero(~sample.missing.any(axis=1))
    electrodes = electrode_patterns(sample.data, complete) / trimmed.scale
    if isinstance(zones, str):
        eyes, note = np.empty((0, len(scale))), f"not sought: {zones}"
        zones = np.full(len(scale), BETWEEN, np.int8)
    else:
        rows = trimmed.is_ocular.any(axis=1)
        slow = low_passed(trimmed.data[rows], CONSTANTS.edges[1], sample.rate)
        loud = slow.transpose(0, 2, 1)[trimmed.is_ocular[rows]]
        eyes = eye_patterns(loud, covariances[-1], electrodes, zones, trimmed.scale, sample.rate)
        note = "found" if len(eyes) else "none found"
    patterns = _patterns(sample, trimmed, covariances[0], electrodes, eyes, drifts, only_eyes)
    if trimmed.is_crowded and not len(eyes) and len(patterns) > len(scale):
        _without_flanks(covariances, precisions, patterns[len(scale)], trimmed.scale)
    patterns /= np.sqrt(np.sum(patterns @ precisions[0] * patterns, axis=1, keepdims=True))
    response = None
    if starts is not None:
        places = np.flatnonzero(is_used) % len(starts)
        response = _response(trimmed.data, places, starts, eyes, precisions[0], sample.step, length)
    return Model(
        sample.sfreq,
        live,
        _nearest_zero(centre, trimmed.centre, scale) if trimmed.is_crowded else trimmed.centre,
        trimmed.scale,
        drifts,
        sample.hum,
        precisions,
        patterns,
        len(eyes),
        zones,
        note,
        response,
    )

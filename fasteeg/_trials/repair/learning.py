"""Learn one head's clean EEG and artefacts from signals that hold both.

Loud samples are trimmed, not trials, so no trial needs to be clean throughout. Nothing here knows
an event or a label.
"""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from fasteeg_kernels._trials.repair import smoothing, windows
from fasteeg_kernels._trials.repair.constants import CONSTANTS
from fasteeg_kernels._trials.repair.model import BETWEEN

from ..._core.arrays import Array, for_kernel
from ..._core.tiles import TILE_SAMPLES, run_tiles, spans
from .eyes import Montage, eye_patterns, front_of
from .model import Model, blank_model, evenly, hum_waves, low_passed, unit_rows
from .patterns import electrode_patterns, recurring

_MAINS = (50.0, 60.0)
_MAD_TO_SD = 1.4826
_LEAST_TIMES = 16  # in a thinned window
_LEAST_PRESENT = 0.2  # share of the windows in which a live channel has a signal
_LEAST_TRIALS, _MOST_TRIALS = 5, 31  # for a response: with fewer, an artefact could pass for it
# Samples that are enough for a median, and loud ones that are enough for patterns.
_MOST_FOR_MEDIAN, _MOST_LOUD = 512, 500

Stack = Array | list[Array]  # of windows `(channel, time)`


def thinning(sfreq: float, length: int) -> int:
    """Skipping samples changes no covariance."""
    return max(min(int(sfreq / CONSTANTS.learning_rate), length // _LEAST_TIMES), 1)


def find_hum(stack: Stack, sfreq: float) -> float:
    """The mains frequency if its hum is strong in a channel of these windows, or else zero.

    Hum hides artefacts, so they are sought in a copy without it. The result keeps its hum.
    """
    with np.errstate(all="ignore"):
        some = np.array(stack, np.float64)
        some -= some.mean(axis=2, keepdims=True)
        powers, shares = np.einsum("nct,nct->nc", some, some), {0.0: CONSTANTS.hum_share}
        for hertz in _MAINS:
            humming = ((some @ hum_waves(hertz, sfreq, some.shape[2]).T) ** 2).sum(axis=2)
            shares[hertz] = _median(np.fmax(humming / powers, 0), axis=0).max()
    return max(shares, key=shares.__getitem__)


def _median(x: Array, axis: int = -1) -> Array:
    """Without interpolation. NumPy sorts faster than it selects."""
    return np.sort(x, axis).take(x.shape[axis] // 2, axis)


def _median_of_present(values: Array, missing: Array) -> Array:
    """Over the windows of `(window, channel)`."""
    ordered = np.sort(np.where(missing, np.inf, values), axis=0)
    return ordered[(~missing).sum(axis=0) // 2, np.arange(values.shape[1])]


@dataclass
class Sample:
    """The windows to learn from, thinned in time, without hum, and with zeros where missing."""

    data: Array  # (window, channel, time)
    missing: Array  # (window, channel)
    moments: Array  # (window, channel, mean or standard deviation)
    sfreq: float  # before thinning
    step: int
    hum: float
    workers: int | None

    @classmethod
    def of(
        cls,
        batches: Iterable[Stack],
        shape: tuple[int, int, int],
        sfreq: float,
        hum: float,
        workers: int | None,
    ) -> "Sample":
        """`batches` of windows add up to `shape`. Only one is held at its full rate."""
        (count, n_channels, length), step, done = shape, thinning(sfreq, shape[2]), 0
        data = np.empty((count, n_channels, len(range(0, length, step))))
        missing, moments = np.empty(shape[:2], bool), np.empty((*shape[:2], 2))
        waves = hum_waves(hum, sfreq, length)
        for batch in batches:

            def gather(tile: slice, batch: Stack = batch, done: int = done) -> None:
                rows, some = slice(done + tile.start, done + tile.stop), batch[tile]
                outputs = data[rows], missing[rows], moments[rows]
                windows.gather(for_kernel(np.asarray(some), np.float64), waves, step, *outputs)

            run_tiles(gather, tiles_of(batch), workers=workers)
            done += len(batch)
        return cls(data, missing, moments, sfreq, step, hum, workers)

    @property
    def rate(self) -> float:
        return self.sfreq / self.step

    def keep(self, rows: Array, channels: Array) -> None:
        if not (rows.all() and channels.all()):
            parts = (x[np.ix_(rows, channels)] for x in (self.data, self.missing, self.moments))
            self.data, self.missing, self.moments = map(np.ascontiguousarray, parts)

    def in_tiles(self, work: Callable[[slice], None]) -> None:
        run_tiles(work, tiles_of(self.data), workers=self.workers)


def tiles_of(stack: Stack) -> list[slice]:
    """Small ones, since a sample costs more here than in most kernels."""
    return spans(len(stack), max(TILE_SAMPLES // 2 // stack[0].size, 1))


def _usable(sample: Sample) -> tuple[Array, Array]:
    """Which windows to learn from, and which channels are live."""
    present = ~sample.missing[~sample.missing.all(axis=1)]
    live = present.sum(axis=0) >= max(_LEAST_PRESENT * len(present), min(len(present), 2), 1)
    n_missing = sample.missing[:, live].sum(axis=1)
    is_used = n_missing == 0
    if is_used.mean() <= 1 / 3:
        is_used = n_missing <= live.sum() / 2
    return is_used, live & ~sample.missing[is_used].all(axis=0)


def _offsets(sample: Sample) -> tuple[Array, Array, bool]:
    """Each channel's centre and rough spread, and whether the windows have offsets of their own."""
    (means, spreads), missing = sample.moments.transpose(2, 0, 1), sample.missing
    centre, within = (_median_of_present(x, missing) for x in (means, spreads))
    within = np.where(within > 0, within, within.max() or 1.0)
    shifts = np.abs(means - centre) * ~missing
    between = _MAD_TO_SD * _median_of_present(shifts, missing) / within
    # A mean of the usual windows keeps an average reference, which medians would not.
    oddness = (shifts / within).max(axis=1, keepdims=True)
    weights = ~missing * np.where(oddness <= _median(oddness, axis=0), 1, 1e-30)
    centre = np.average(means, axis=0, weights=weights)
    # A large blink moves a window's mean too, but widens its spread as much.
    has_jumped = (shifts > 3 * np.maximum(within, spreads)).mean(axis=0) > 0.1
    return centre, within, bool(np.mean(between > CONSTANTS.drift) >= 0.25 or has_jumped.any())


def _moments(x: Array, is_clean: Array) -> tuple[Array, Array]:
    """Each channel's mean and robust spread, in the clean samples of `(window, channel, time)`."""
    rows, times = np.divmod(evenly(np.flatnonzero(is_clean), _MOST_FOR_MEDIAN), x.shape[2])
    samples = x[rows, :, times].T.copy()
    is_present, mean = samples != 0, samples.mean(axis=1)  # a missing channel holds zeros
    sizes = np.abs(samples - mean[:, None]) * is_present
    sizes.sort()
    spread = sizes[np.arange(len(sizes)), -1 - is_present.sum(axis=1) // 2]
    return mean, np.where(spread > 0, _MAD_TO_SD * spread, 1.0)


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
    scale = np.minimum(scale, _median(scale))

    def standardise(rows: slice) -> None:
        given = sample.data[rows], sample.missing[rows], centre, scale, drifts, sample.rate
        windows.standardise_all(*given, CONSTANTS, data[rows], loudness[rows])

    for turn in range(CONSTANTS.rounds):
        if turn:
            mean, spread = _moments(data, is_clean)
            centre, scale = centre + mean * scale, scale * spread
        sample.in_tiles(standardise)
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
    per_tile = max(tiles_of(data)[0].stop, 32 * n_channels // data.shape[2])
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
        if drifts:  # or else slow wanderings of the eyes would outweigh the blinks
            data = data - low_passed(data, 1.0, sample.rate)
        loud = evenly(np.flatnonzero(trimmed.loudness > 1), _MOST_LOUD)
        rows, times = np.divmod(loud, data.shape[2])
        apart = CONSTANTS.margin * sample.rate
        occasions = rows + np.cumsum(np.diff(times, prepend=0) > apart)
        found = recurring(data[rows, :, times] @ whiten, occasions, electrodes @ whiten, found)
    return np.vstack([electrodes, found @ colour.T])


def _nearest_zero(first: Array, second: Array, scale: Array) -> Array:
    """Where blinks leave little room, they shift the mean of all samples, and their flanks that of
    the clean ones. High-passed EEG has no offset, so the best point between the two is the least.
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
            typical = _median(data[some].transpose(1, 2, 0))
            response[:, start : start + length] = np.repeat(typical, step, axis=1)[:, :length]
    if len(eyes):
        filters = eyes @ precision
        response -= eyes.T @ np.linalg.solve(filters @ eyes.T, filters @ response)
    return response


def learn(
    sample: Sample, montage: Montage, only_eyes: bool, starts: Array | None = None, length: int = 0
) -> Model:
    """If the windows are cut from trials, they have this `length` and these `starts` in each."""
    is_used, live = _usable(sample)
    if live.sum() < 2:
        return blank_model(sample.sfreq, len(live))
    sample.keep(is_used, live)
    (centre, scale, drifts), zones = _offsets(sample), montage.zones(live)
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

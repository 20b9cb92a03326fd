"""Chooses the cheapest way to each wavelet's coefficients, and makes its tables.

Wavelets of like length share a bank: one size of block, and one forward transform. From there:

- **Folded.** Keeping every d-th sample is adding up the bins that lie size / d apart. The inverse
  is then d times shorter, and exact.
- **Band.** In float32, only the bins that the wavelet passes are inverted.
- **Short grid.** Power has twice the band's width. So its mean over trials needs the band's inverse
  at only twice as many points as it has bins, and is interpolated once at the end.

`losses` says what a route loses of each part of the spectrum. From it the kernel estimates the
error of each signal, so that the caller can take the exact route where that is too large.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.jit import Array
from .._base.simd import lane_count
from .._fft import columns
from .._fft.plan import aligned, as_rows

BAND_BATCH = 4  # blocks that a band is inverted for at once
SEGMENT = 16  # bins that share one loss
INTERPOLATION_ERROR = 1e-5  # of the largest power on a short grid

_NEGLIGIBLE = 1e-6  # of a wavelet's peak gain: a band leaves out what is below
# Below this many epsilons of the signal's peak, a coefficient is a zero plus the FFT's rounding.
_NOISE_EPSILONS = 4
# Up to this share of the peak gain, what a wavelet passes of a constant is only its cut-off tails.
_LEAK = 1e-9
# The largest error over the error to expect, which is the signal's peak times the rms loss.
_MARGIN = 1.25
_TAPS, _TAP_SHAPE = 16, 12.5  # of the windowed sinc that interpolates power
_MOST_POINTS = 1 << 18  # of the tables and sums of one bank
_FOLDED, _BAND, _SHORT_GRID = range(3)

_Span = tuple[int, int]
_SPANS = ("table", "steps", "places", "starts", "weights")
_ROUTE = np.dtype(
    [
        ("gain", complex),  # what the wavelet's spectrum was divided by
        ("noise", float),  # of the signal's peak: coefficients up to this size count as zero
        ("scale", np.intp),  # its place on the scale axis of the result
        ("number", np.intp),  # its place in the bank
        ("fold", np.intp),  # zero for a band
        ("every", np.intp),  # of the folded inverse's points, every n-th is kept
        ("row", np.intp),  # where a band starts among the bank's bins
        ("first_bin", np.intp),  # and in its own transform
        ("n_power", np.intp),  # items of its sums
        ("n_phases", np.intp),
        *((name + end, np.intp) for name in _SPANS for end in ("", "_end")),
    ]
)


class Bank(NamedTuple):
    """Wavelets that share a size of block. Each route holds spans of the joined tables."""

    routes: Array
    size: int
    origin: int  # the first block's first sample
    length: int  # samples of a block that are read; the rest are zeros
    step: int  # between the samples that are kept
    hop: int  # samples that are kept of a block
    n_kept: int
    n_forward_steps: int
    n_work: int
    n_spare: int
    sample_places: Array  # where each sample of a block goes, the first kept one being at time 0
    pairs: Array  # for each bin that a route needs, the two points that it is untangled from
    turns: Array  # and the factor of their difference
    steps: Array
    twiddles: Array
    places: Array
    tables: Array  # gains, waves and the weights of interpolation
    starts: Array
    losses: Array  # (route, segment), squared


@dataclass(frozen=True)
class Wanted:
    """What the coefficients are for."""

    n_times: int
    kept: range  # rising, and not empty
    dtype: np.dtype
    may_drop: bool
    sums_power: bool
    sums_phases: bool
    in_slots: bool = False


@dataclass(frozen=True)
class _Blocks:
    size: int
    fold: int
    hop: int
    back: int  # samples before the first one that is kept
    length: int


@functools.cache
def _smooth_numbers() -> Array:
    powers = [float(base) ** np.arange(math.log(2**32, base)) for base in (2, 3, 5)]
    numbers = functools.reduce(np.multiply.outer, powers)
    return np.sort(numbers[numbers < 2**32]).astype(np.intp)


def _sizes(least: int, most: float) -> list[int]:
    """Those that have codelets, from `least` on; at least three."""
    numbers = _smooth_numbers()
    first, last = np.searchsorted(numbers, [least, most])
    return numbers[first : max(last, first + 3)].tolist()


def _transform_cycles(size: int, rows: int = 1) -> float:
    """Each cache that the rows outgrow costs about a quarter more."""
    return size * columns.cycles(size) * (1 + (size * rows > 512) / 4 + (size * rows > 6000) / 4)


def _layouts(reach: int, wanted: Wanted) -> Iterator[_Blocks]:
    """One block that may wrap around the zeros outside the signal, or several that overlap."""
    first, last, step = wanted.kept[0], wanted.kept[-1], wanted.kept.step
    low, high = max(first - reach, 0), min(last + reach, wanted.n_times - 1)
    whole, longest = max(high - first, last - low) + reach + 1, max(16 * reach, 1024)
    folds, width = {1, step, step // columns.rough_part(step)}, lane_count(wanted.dtype)
    for fold in (fold for fold in folds if fold <= min(whole, 4 * longest)):
        if whole <= 4 * longest:
            for points in _sizes(-(-whole // fold), 1.4 * whole / fold):
                if fold * points % 2 == 0:
                    yield _Blocks(
                        fold * points, fold, len(wanted.kept), first - low, high - low + 1
                    )
        for points in _sizes(-(-max(2 * reach + 1, longest // 6) // fold), longest / fold):
            size = fold * points
            hop = (size - 2 * reach - 1) // step + 1
            if wanted.in_slots and hop > 2 * width:  # then all blocks write whole vectors
                hop -= hop % width
            if size % 2 == 0 and hop < len(wanted.kept) and (points % 16 == 0 or points < 64):
                yield _Blocks(size, fold, hop, reach, (hop - 1) * step + 2 * reach + 1)


@functools.cache
def _short_grid(n_bins: int, width: int) -> int:
    """The rows of a grid that holds the power of so many bins."""
    least = -(-2 * n_bins // width)
    return min(_sizes(least, 1.3 * least), key=lambda rows: rows * (4 + columns.cycles(rows)))


def _route(blocks: _Blocks, band: float, wanted: Wanted) -> tuple[float, int]:
    """The cycles for one block on the cheapest route, and that route. `band` is a share of bins."""
    width, points = lane_count(wanted.dtype), blocks.size // blocks.fold
    folded = (1.3 * blocks.size + _transform_cycles(points) + 3 * blocks.hop) / width
    options, n_bins = [(folded, _FOLDED)], math.ceil(band * blocks.size)
    if wanted.may_drop and band < 0.5:
        if blocks.fold == wanted.kept.step and points % width == 0:
            rows = points // width
            options.append((2 * n_bins + rows + _transform_cycles(rows, BAND_BATCH), _BAND))
        if wanted.sums_power and not wanted.sums_phases:
            rows = _short_grid(n_bins, width)
            cycles = 2 * n_bins + 3 * rows + _transform_cycles(rows, BAND_BATCH)
            options.append((cycles - 1.5 * blocks.hop / width, _SHORT_GRID))
    cycles, route = min(options)
    return cycles + 4 * blocks.hop / width + 60, route


def _group(
    reaches: Array, bands: Sequence[float], wanted: Wanted
) -> list[tuple[_Blocks, list[int]]]:
    """Split the wavelets, from the longest to the shortest, where that saves the most."""
    order = np.argsort(-reaches, kind="stable").tolist()
    classes = [
        list(members)
        for _, members in itertools.groupby(order, lambda i: int(2 * math.log2(reaches[i] + 1)))
    ]
    width, n_kept = lane_count(wanted.dtype), len(wanted.kept)
    best: list[tuple[float, list]] = [(math.inf, [])] * len(classes) + [(0, [])]
    for first in reversed(range(len(classes))):
        for blocks in _layouts(int(reaches[classes[first][0]]), wanted):
            n_blocks, members = -(-n_kept // blocks.hop), list[int]()
            cycles = (_transform_cycles(blocks.size // 2) + 8 * blocks.size) / width + 200
            for last in range(first, len(classes)):
                members = members + classes[last]
                band = bands[classes[last][len(classes[last]) // 2]]
                cycles += len(classes[last]) * _route(blocks, band, wanted)[0]
                total, rest = best[last + 1]
                if (total := total + n_blocks * cycles) < best[first][0]:
                    best[first] = total, [(blocks, members), *rest]
    return best[0][1]


def _spectrum(wavelet: Array, size: int) -> tuple[Array, complex]:
    """A wavelet whose parts are even and odd has a spectrum that is real or imaginary."""
    reach, wrapped = len(wavelet) // 2, np.zeros(size, complex)
    wrapped[np.arange(-reach, reach + 1)] = wavelet
    spectrum = np.fft.fft(wrapped).conj()
    gain = spectrum[np.abs(spectrum).argmax()]
    return (spectrum / gain).real if abs(gain) > np.finfo(float).tiny else spectrum.real, gain


def _band(spectrum: Array) -> range:
    """The signed bins that matter."""
    size, top = len(spectrum), int(np.abs(spectrum).argmax())
    top -= size * (2 * top > size)
    offsets = (np.flatnonzero(np.abs(spectrum) > _NEGLIGIBLE) - top + size // 2) % size - size // 2
    return range(top + offsets.min(initial=0), top + offsets.max(initial=0) + 1)


def _losses(spectrum: Array, band: range | None) -> Array:
    """By segment, the most that dropping and float32 take of a real signal's amplitude, squared."""
    size, dropped = len(spectrum), np.abs(spectrum) * (band is not None)
    dropped[np.array(band or [], np.intp) % size] = 0
    lost = np.square(dropped + np.finfo(np.float32).eps * (0.25 + 2 * np.abs(spectrum)))
    bins = np.arange(size // 4 + 1)
    own, mirror = (lost[k] + lost[-k] for k in (bins, size // 2 - bins))
    most = np.maximum.reduceat(np.maximum(own, mirror), bins[::SEGMENT]) * _MARGIN**2 / 2
    return np.append(most, [0] * (len(most) % 2))


def _interpolation(n_points: int, spacing: float, count: int, width: int) -> tuple[Array, Array]:
    """For each vector of samples, its first point on the short grid and its weights."""
    times = spacing * n_points * np.arange(count + -count % width).reshape(-1, 1, width)
    starts = np.floor(times[:, 0, 0]).astype(np.intp) - _TAPS // 2 + 1
    taps = _TAPS + math.ceil(times[0, 0, -1])
    gaps = starts[:, None, None] + np.arange(taps + taps % 2)[:, None] - times
    window = np.exp(_TAP_SHAPE * (np.sqrt(np.maximum(1 - (2 / _TAPS * gaps) ** 2, 0)) - 1))
    return starts, (np.sinc(gaps) * window * (abs(gaps) < _TAPS / 2)).ravel()


class _Tables:
    """Joins the routes' tables, and keeps one copy of those that they share."""

    def __init__(self, dtype: np.dtype) -> None:
        self.dtype, self.width = dtype, lane_count(dtype)
        self.parts: dict[str, list[Array]] = {
            "steps": [np.empty((0, 6), np.intp)],
            **{name: [np.empty(0, np.intp)] for name in ("places", "starts")},
            **{name: [np.empty(0, dtype)] for name in ("twiddles", "tables")},
        }
        self.transform = functools.cache(self._transform)
        self.interpolation = functools.cache(self._interpolation)

    def add(self, name: str, table: Array) -> _Span:
        start = sum(map(len, self.parts[name]))
        self.parts[name].append(table)
        if name == "tables":
            self.parts[name].append(np.zeros(-len(table) % self.width))
        return start, start + len(table)

    def _transform(self, size: int, batch: int) -> tuple[_Span, _Span]:
        steps, twiddles, places = columns.make_transform(size, batch, self.dtype)
        steps[:, 4] += self.add("twiddles", twiddles)[0]
        return self.add("steps", steps), self.add("places", places)

    def folding(self, points: int, fold: int) -> tuple[Array, tuple[_Span, ...]]:
        """The bins of each pair of opposite sums, and the spans of the steps and of their places.

        The pairs go by their places, so that the stores run through memory in order.
        """
        steps, (start, stop) = self.transform(points, 1)
        places = np.concatenate(self.parts["places"])[start:stop]
        own = np.argsort(places)
        own = own[places[own] <= places[-own]]
        pairs = self.add("places", np.column_stack([places[own], places[-own]]).ravel())
        return (own[:, None] + points * np.arange(fold)).ravel(), (steps, pairs)

    def _interpolation(self, n_points: int, spacing: float, count: int) -> tuple[_Span, _Span]:
        starts, weights = _interpolation(n_points, spacing, count, self.width)
        return self.add("starts", starts), self.add("tables", weights)

    def joined(self) -> dict[str, Array]:
        joined = {name: np.concatenate(parts) for name, parts in self.parts.items()}
        joined["tables"] = aligned(joined["tables"], self.dtype)
        return joined


def _bank(wavelets: dict[int, Array], blocks: _Blocks, wanted: Wanted) -> Bank:
    size, hop, step, dtype = blocks.size, blocks.hop, wanted.kept.step, wanted.dtype
    width, points, tables = lane_count(dtype), size // blocks.fold, _Tables(dtype)
    (_, n_forward_steps), _ = tables.transform(size // 2, 1)
    times = np.arange(size + -size % width)
    shifted = (times - blocks.back) % size
    sample_places = tables.parts["places"][1][shifted // 2] + shifted % 2 * width
    sample_places[size:] = size * width  # the last vector's spare samples go past the end

    spectra, gains = zip(*(_spectrum(wavelet, size) for wavelet in wavelets.values()), strict=True)
    bands = [_band(spectrum) if wanted.may_drop else range(size) for spectrum in spectra]
    kinds = [_route(blocks, len(band) / size, wanted)[1] for band in bands]
    narrow = [band for band, kind in zip(bands, kinds, strict=True) if kind != _FOLDED]
    low, high = min((b.start for b in narrow), default=0), max((b.stop for b in narrow), default=0)
    folded, folding = tables.folding(points, blocks.fold) if _FOLDED in kinds else (times[:0], ())
    bins = np.concatenate([folded, np.arange(low, high)])

    routes, losses, n_row = np.zeros(len(spectra), _ROUTE), list[Any](), hop + -hop % width
    n_work, n_spare = (size + 1) * width, 2 * width * columns.rough_part(size)
    for i, (scale, spectrum, band, kind) in enumerate(
        zip(wavelets, spectra, bands, kinds, strict=True)
    ):
        route, n_power, spans = routes[i], n_row, [(0, 0), (0, 0)]
        if kind == _FOLDED:
            table = np.column_stack([spectrum[folded], spectrum[-folded]]).ravel()
            route["fold"], transform = blocks.fold, folding
            route["every"] = every = step // blocks.fold if hop > 1 else 1
            n_work = max(n_work, 2 * width * max(points, n_row * every))
        else:
            rows = points // width if kind == _BAND else _short_grid(len(band), width)
            own = np.arange(band.start, band.stop)
            waves = np.exp(2j * np.pi / (rows * width) * np.outer(own, np.arange(width)))
            table = as_rows((spectrum[own % size, None] * waves).ravel(), dtype)
            route["row"], route["first_bin"] = len(folded) + band.start - low, band.start % rows
            transform = tables.transform(rows, BAND_BATCH)
            n_work = max(n_work, 2 * width * BAND_BATCH * rows)
            if kind == _SHORT_GRID:
                n_power = rows * width
                spans = list(tables.interpolation(n_power, step / size, hop))
                n_spare = max(n_spare, n_power * (2 + 2 * width * step // size) + 4 * _TAPS)
        spans = [tables.add("tables", table / (2 * size)), *transform, *spans]
        for name, span in zip(_SPANS, spans, strict=True):
            route[name], route[f"{name}_end"] = span
        leak = abs(spectrum[0]) if abs(spectrum[0]) < _LEAK else 0
        least = 2 * leak + _NEGLIGIBLE * (kind != _FOLDED)
        route["noise"] = max(_NOISE_EPSILONS * np.finfo(dtype).eps, least)
        route["gain"], route["scale"], route["number"] = gains[i], scale, i
        route["n_power"] = n_power * wanted.sums_power
        route["n_phases"] = 3 * n_row * wanted.sums_phases
        losses.append(
            _losses(spectrum, None if kind == _FOLDED else band) if dtype == np.float32 else []
        )
    return Bank(
        routes,
        size,
        wanted.kept[0] - blocks.back,
        blocks.length,
        step,
        hop,
        len(wanted.kept),
        n_forward_steps,
        n_work,
        n_spare + -n_spare % width,
        sample_places,
        2 * width * (np.column_stack([-bins, bins]) % (size // 2)),
        (-1j * np.exp(-2j * np.pi / size * bins)).view(float).astype(dtype),
        losses=np.array(losses, dtype),
        **tables.joined(),
    )


def make_banks(wavelets: Sequence[Array], wanted: Wanted) -> list[Bank]:
    """Plan the correlation with wavelets of odd length, centred and shorter than 2 · n_times."""
    reaches, bands = np.array([len(wavelet) // 2 for wavelet in wavelets]), [1.0] * len(wavelets)
    if wanted.may_drop:
        sizes = [1 << len(wavelet).bit_length() for wavelet in wavelets]
        bands = [len(_band(_spectrum(w, n)[0])) / n for w, n in zip(wavelets, sizes, strict=True)]
    banks = []
    for blocks, members in _group(reaches, bands, wanted):
        n_banks = -(-len(members) // max(_MOST_POINTS // blocks.size, 8))
        for scales in np.array_split(members, n_banks):
            banks.append(_bank({i: wavelets[i] for i in scales.tolist()}, blocks, wanted))
    return banks

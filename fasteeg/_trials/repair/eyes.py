"""Where the eyes are among the channels, and which patterns they make.

An eye is a dipole at the front of the head, so its field is largest beside the eyes and falls off
behind them. That tells a small blink from EEG, and a large one from a spike.
"""

import functools
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fasteeg_kernels._trials.repair import courses
from fasteeg_kernels._trials.repair.constants import CONSTANTS
from fasteeg_kernels._trials.repair.model import BACK, BETWEEN, BOTH, FAR, LEFT, RIGHT

from ..._core.arrays import Array
from ..._core.channels import canonical
from .model import evenly, unit_rows

_EOG = re.compile(r".*EOG.*|[LR]OC(?![A-Z]).*|E[12]-[AM][12]")
_SEPARATOR = re.compile(r"[-:_/ .]+|(?<=[\dZ])(?=[A-Z]{1,3}(?:\d+|Z)$)")  # C3-A2, C3:A2 or Fp1F7
_SITE = re.compile(r"(AF[PF]?|[FCTP]{1,3}|P?PO|POO|OI?|I|N|CB)(10|[1-9]|Z)H?|[AM][12]")
# How near the eyes the sites of the 10-20 system are, on the scale of `_places_by_position`.
_NEARNESS = {
    r"(FP|AF|N).*|F(7|8|9|10)H?": 0.8,
    r"F[56]H?|F[FT].*": 0.48,
    r"F[Z1-4]H?": 0.4,
    r"F.*": 0.2,
    r"(P|O|I|TP|CB|A|M).*|T[56]": -1.0,
    r".*": 0.0,
}
# The least nearness beside the eyes, and the most at which their field has fallen. The second pair
# serves caps that begin at Fz.
_ZONES = ((0.53, 0.43), (0.3, 0.1))
_BACK, _MIDLINE = -0.55, 0.1
_LEAST_POSITIONS = 8  # to find the centre of the head
_LEAST_OCULAR = 0.2  # seconds
_MOST_SAMPLES = 2000


class Montage(NamedTuple):
    """The channels' names, and their positions in MNE's head coordinates; either may be unknown."""

    names: Sequence[str] | None = None
    positions: Array | None = None

    @classmethod
    def of(cls, names: Sequence[str] | None, info: Any = None) -> "Montage":
        if info is None or names is None:
            return cls(names)
        places = {channel["ch_name"]: channel["loc"][:3] for channel in info["chs"]}
        return cls(names, np.array([places.get(name, np.zeros(3)) for name in names]))

    def places(self) -> Array:
        """Two rows: how near the eyes each channel is, and how far to the right.

        Nearness is infinite for EOG, and NaN where nothing tells.
        """
        places = _places_by_name(tuple(self.names or ()))
        is_eog = places[0] == np.inf
        # A few names of a numbered cap, such as BioSemi's C1 to C32, only look like sites.
        if 2 * np.isfinite(places[0]).sum() < np.sum(~is_eog):
            placed = np.nan if self.positions is None else _places_by_position(self.positions)
            return np.where(is_eog, places, placed)
        return places

    def has_channel_beside_eyes(self) -> bool:
        return bool(np.any(self.places()[0] > _ZONES[0][0]))

    def zones(self, live: Array) -> Array | str:
        """The zone of each live channel, or else why the eyes cannot be sought."""
        if self.names is None:
            return "the channels have no names; pass ch_names"
        nearness, side = self.places()[:, live]
        if np.isnan(nearness).all():
            return "no channel has a 10-20 name or a position; pass ch_names (--ch-names)"
        if not np.isfinite(nearness).any():  # any scalp channel is far beside EOG
            nearness = np.where(np.isnan(nearness), 0, nearness)
        for near, far in _ZONES:
            if (is_near := nearness > near).any():
                if not np.any(nearness < far):
                    return "no channel lies behind the forehead; add a central or posterior one"
                zones = np.full(len(side), BETWEEN, np.int8)
                zones[nearness < far] = FAR if np.any(nearness < _BACK) else BACK
                zones[nearness < _BACK], zones[is_near] = BACK, BOTH
                zones[is_near & (side < -_MIDLINE)] = LEFT
                zones[is_near & (side > _MIDLINE)] = RIGHT
                return zones
        return "no channel lies near the eyes; add a frontal or an EOG channel"


def _place_of(site: str) -> tuple[float, int]:
    """Odd numbers are on the left."""
    nearness = next(near for row, near in _NEARNESS.items() if re.fullmatch(row, site))
    last = site.removesuffix("H")[-1]
    return nearness, 0 if last == "Z" else -1 if last in "13579" else 1


@functools.lru_cache(16)
def _places_by_name(names: tuple[str, ...]) -> Array:
    """A bipolar channel is as near as its nearer end. A reference that most share is no end."""
    spellings = [canonical(name) for name in names]
    parts = [_SEPARATOR.split(name) for name in spellings]
    references = Counter(each[-1] for each in parts if len(each) > 1)
    shared = {name for name, count in references.items() if count > max(len(names) / 2, 1)}
    places = np.full((2, len(names)), np.nan)
    for channel, (name, ends) in enumerate(zip(spellings, parts, strict=True)):
        if _EOG.fullmatch(name):
            places[:, channel] = np.inf, 0
        elif sites := list(filter(_SITE.fullmatch, ends[:-1] if ends[-1] in shared else ends)):
            places[:, channel] = max(map(_place_of, sites))
    return places


def _places_by_position(positions: Array) -> Array:
    """On the unit sphere that fits best, nearness is forwards less half of upwards."""
    known = np.isfinite(positions).all(axis=1) & positions.any(axis=1)
    places, points = np.full((2, len(positions)), np.nan), positions[known]
    if len(points) >= _LEAST_POSITIONS:
        terms = np.column_stack([2 * points, np.ones(len(points))])
        centre = np.linalg.lstsq(terms, (points**2).sum(axis=1), 1e-6)[0][:3]
        right, front, up = unit_rows(points - centre).T
        places[:, known] = front - up / 2, right
    return places


def front_of(zones: Array, scale: Array) -> Array:
    """Weights `(near channel, channel)` that take each near channel against the back of the head.

    A headset with its reference on the forehead shows blinks behind the ears. This turns them back.
    """
    is_back = zones == BACK
    return (np.eye(len(zones))[zones < BETWEEN] - is_back / is_back.sum()) * scale


def _falloff(fields: Array, zones: Array, scale: Array) -> Array:
    courses.falloffs(
        np.multiply(fields, scale, order="C"),
        zones,
        CONSTANTS.both_eyes,
        out := np.empty(len(fields)),
    )
    return out


def eye_patterns(
    loud: Array, covariance: Array, electrodes: Array, zones: Array, scale: Array, sfreq: float
) -> Array:
    """Patterns `(pattern, channel)`, from slow samples `(sample, channel)` that are loud in front.

    They are the generalised eigenvectors of the ocular samples' covariance and of clean slow EEG's
    `covariance`, as in the multi-channel Wiener filter of Somers, Francart and Bertrand (Journal of
    Neural Engineering 15, 036007, 2018).
    """
    ocular = loud[_falloff(loud, zones, scale) < CONSTANTS.falloff]
    if len(ocular) < _LEAST_OCULAR * sfreq:
        return np.empty((0, len(zones)))
    colour = np.linalg.cholesky(covariance)
    whiten = np.linalg.inv(colour).T
    whitened = evenly(ocular, _MOST_SAMPLES) @ whiten
    # A pop dwarfs a blink once whitened, so no sample counts for more than the typical one.
    powers = (whitened**2).sum(axis=1)
    weights = np.minimum(np.median(powers) / powers, 1) / len(powers)
    first = np.linalg.eigh(whitened.T * weights @ whitened)[1][:, -1]
    # A sample that one electrode explains, and better than the main pattern does, is no eye's.
    by_electrode = ((unit_rows(electrodes @ whiten) @ whitened.T) ** 2).max(axis=0)
    by_first = (whitened @ first) ** 2 + CONSTANTS.limit
    weights[by_electrode > np.maximum(by_first, CONSTANTS.likeness * powers)] = 0
    gains, axes = np.linalg.eigh(whitened.T * weights @ whitened)
    # Any EEG has its loudest moments. The eyes' must be louder than chance allows.
    shares = ((whitened @ axes) ** 2 > CONSTANTS.limit).mean(axis=0)
    is_sure = (gains > CONSTANTS.eye_gain) & (shares * len(ocular) >= _LEAST_OCULAR * sfreq)
    patterns = (colour @ axes[:, is_sure]).T[::-1]
    patterns = patterns[_falloff(patterns, zones, scale) < CONSTANTS.falloff]
    return patterns[: min(CONSTANTS.most_eye_patterns, len(zones) // 2)]

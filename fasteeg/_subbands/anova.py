"""One-way analysis of variance, feature by feature."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._core.arrays import Array, as_real
from .._core.errors import InputError
from .._core.groups import is_blank
from .._core.public import Floats, public


@public
class Anova(NamedTuple):
    """The F statistic and the p-value of each feature."""

    f: Floats
    p: Floats


def _checked(labels: ArrayLike) -> Array:
    """NumPy would turn a NaN among strings into the label "nan"."""
    given: Array = np.ma.array(labels, dtype=object)
    for row, label in enumerate(given.ravel().tolist()):  # a masked one becomes None
        if is_blank(label) or (isinstance(label, str) and not label.strip()):
            raise InputError(f"signal {row} has no label; give it one, or drop that row of both")
    return np.asarray(labels)


@public
def anova(features: ArrayLike, labels: ArrayLike) -> Anova:
    """Test whether the mean of each feature in `(n_signals, ...)` differs between labels.

    A feature that is the same for every signal gets NaN.

    Parameters
    ----------
    features : array (n_signals, ...)
        Finite values, in any unit. The rows must be independent of each other.
    labels : array (n_signals,)
        The class of each row. None may be missing.

    Returns
    -------
    Anova
        `f` and `p`, each of shape `(...)`.

    Examples
    --------
    >>> f, p = fasteeg.anova([[1], [2], [3], [7], [8], [9]], list("aaabbb"))
    >>> f, p.round(4)
    (array([54.]), array([0.0018]))
    """
    from scipy.stats import f_oneway

    values, labels = as_real(features, "features").astype(np.float64), _checked(labels)
    if labels.shape != values.shape[:1]:
        raise InputError(
            f"features has {len(values)} rows and labels has shape {labels.shape}; "
            "give one label for each row"
        )
    if not np.isfinite(values).all():
        signal, *column = np.argwhere(~np.isfinite(values))[0].tolist()
        raise InputError(
            f"feature {', '.join(map(str, column)) or 0} of signal {signal} is not finite, as "
            "happens for a flat signal; drop that signal or that feature"
        )
    names, codes = np.unique(labels.astype(str), return_inverse=True)
    if not 1 < len(names) < len(values):
        raise InputError(
            f"{len(values)} signals have {len(names)} distinct labels; an ANOVA needs at least two "
            "labels, and more signals than labels"
        )
    groups = [values[codes == code] for code in range(len(names))]
    # SciPy warns of a feature that is constant within every group, so those are set here.
    varies = np.any([np.ptp(group, axis=0) > 0 for group in groups], axis=0)
    f = np.where(np.ptp(values, axis=0) > 0, np.inf, np.nan)
    p = np.where(np.isnan(f), np.nan, 0.0)
    if varies.any():
        f[varies], p[varies] = f_oneway(*(group[..., varies] for group in groups), axis=0)
    return Anova(f[()], p[()])

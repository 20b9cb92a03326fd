import numpy as np

import fasteeg
from tests.function import Function


def _row(output, power):
    def call(x, workers=None):
        """MNE's function always gives double precision, so the table's rule is applied here."""
        out = fasteeg.tfr_array_morlet(x, 100, [20, 35], 3, decim=2, output=output, n_jobs=workers)
        is_narrow = getattr(x, "dtype", None) == np.float32
        return (
            out.astype(np.complex64 if out.dtype == complex else np.float32) if is_narrow else out
        )

    name = f"tfr_array_morlet-{output}"
    return Function(name, call, power=power, per_signal=False, lazy=False, least_length=23)


def _connectivity(x, **workers):
    return fasteeg.connectivity(x, freqs=[20, 35], sfreq=100, n_cycles=3, **workers).values


def _contrast(x, **workers):
    others = np.cos(np.arange(5 * np.prod(np.shape(x)[-2:]), dtype="f") ** 1.5)
    others = others.reshape(5, *np.shape(x)[-2:])
    return fasteeg.wps_contrast(x, others, scales=[2, 4.5], n_permutations=9, **workers).difference


_OF_TRIALS = {"power": 0, "per_signal": False, "allows_gaps": True, "lazy": False, "accuracy": 100}
ROWS = [
    _row("complex", 1),
    _row("power", 2),
    Function("connectivity", _connectivity, least_length=23, **_OF_TRIALS),
    Function("wps_contrast", _contrast, least_length=45, **_OF_TRIALS),
]

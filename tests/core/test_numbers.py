"""What every function of signals must do with awkward arrays."""

import inspect

import dask.array
import numpy as np
import pytest

import fasteeg
from tests.arrays import read_only
from tests.closeness import TOLERANCE, assert_close
from tests.functions import FUNCTIONS, sample, those


def each(functions):
    return pytest.mark.parametrize("function", functions, ids=str)


def mapped(x, folder):
    np.save(folder / "x.npy", x)
    return np.load(folder / "x.npy", mmap_mode="r")


NEED_TRIALS = ("wps", "wps_contrast", "connectivity")
FORMS = {
    "read-only": lambda x, _: read_only(x.copy()),
    "strided": lambda x, _: np.repeat(x, 2, axis=-1)[..., ::2],
    "reversed": lambda x, _: x[::-1, :, ::-1].copy()[::-1, :, ::-1],
    "fortran": lambda x, _: np.asfortranarray(x),
    "big-endian": lambda x, _: x.astype(">f8"),
    "unaligned": lambda x, _: np.frombuffer(b"." + x.tobytes(), offset=1).reshape(x.shape),
    "int16": lambda x, _: x.astype(np.int16),
    "memory-mapped": mapped,
    "lists": lambda x, _: x.tolist(),
    "masked, with nothing hidden": lambda x, _: np.ma.array(x),
}


def test_the_table_covers_the_public_functions():
    public = {name for name in fasteeg.__all__ if inspect.isfunction(getattr(fasteeg, name))}
    covered = {function.name.partition("-")[0] for function in FUNCTIONS}
    assert public - covered == {
        "accelerate",
        "anova",
        "read",
        "subband_feature_names",
        "subband_table",
    }


@each(FUNCTIONS)
@pytest.mark.parametrize("form", FORMS)
def test_any_layout_gives_the_result_of_a_clean_array(rng, tmp_path, function, form):
    x = sample(rng)
    awkward = FORMS[form](x, tmp_path)
    np.testing.assert_array_equal(function.call(awkward), function.call(x), strict=True)
    np.testing.assert_array_equal(awkward, x)


@each(FUNCTIONS)
def test_float32_stays_float32_and_agrees(rng, function):
    x = sample(rng)
    narrow = function.call(x.astype(np.float32))
    assert narrow.real.dtype == np.float32
    assert_close(narrow, function.call(x), 2e-5 * function.accuracy)


@each(those(per_signal=True))
@pytest.mark.parametrize(("n_signals", "n_times"), [(1, 4097), (7, 1001), (17, 211)])
def test_a_batch_equals_its_rows(rng, dtype, function, n_signals, n_times):
    x = sample(rng, (n_signals, n_times), dtype)
    np.testing.assert_array_equal(function.call(x), [function.call(row) for row in x])


@each([function for function in FUNCTIONS if function.name not in NEED_TRIALS])
def test_an_empty_batch_gives_an_empty_result(rng, function):
    assert len(function.call(sample(rng)[:0])) == 0


@each(FUNCTIONS)
def test_volts_give_the_scaled_result(rng, dtype, function):
    x = rng.normal(0, 20, (6, 3, 200)).astype(dtype)
    in_volts = function.call(x * dtype(1e-6)) / 1e-6**function.power
    assert_close(in_volts, function.call(x), TOLERANCE[x.dtype] * function.accuracy)


@each(those(ignores_offset=True))
def test_an_offset_is_ignored(rng, function):
    x = sample(rng)
    assert_close(function.call(x + 1e5), function.call(x), 1e-9)


@each([f for f in FUNCTIONS if f.name in ("dtcwt", "idtcwt", "dtcwt_bands", "xcorr", "cwt")])
def test_an_offset_adds_linearly(rng, function):
    x = sample(rng)
    assert_close(function.call(x + 1e5) - function.call(0 * x + 1e5), function.call(x), 1e-9)


@each(those(per_signal=True))
def test_a_loud_signal_leaves_the_others_alone(rng, dtype, function):
    x = sample(rng, (17, 200), dtype)
    loud = x.copy()
    loud[3] *= dtype(1e12)
    np.testing.assert_array_equal(*(np.delete(function.call(y), 3, axis=0) for y in (loud, x)))


@each(FUNCTIONS)
@pytest.mark.parametrize("level", [0, 3.3])
def test_a_flat_channel_raises_no_stray_warning(rng, dtype, function, level):
    x = sample(rng, dtype=dtype)
    x[2, 1] = level
    result = function.call(x)
    assert not np.isinf(result).any()
    assert np.isfinite(result[:2]).all()


@each(those(allows_gaps=False))
@pytest.mark.parametrize("gap", [np.nan, np.inf, -np.inf, np.ma.masked])
def test_a_gap_is_refused_with_its_signal_and_sample(rng, function, gap):
    x = np.ma.array(sample(rng)) if gap is np.ma.masked else sample(rng)
    x[4, 2, 17] = gap
    with pytest.raises(fasteeg.InputError, match=r"sample 17 of signal \(4, 2\)"):
        function.call(x)


@each(those(allows_gaps=True))
def test_masked_means_missing(rng, function):
    x = np.ma.array(sample(rng, (6, 5, 200)))
    x[4, 2, 17] = np.ma.masked
    np.testing.assert_array_equal(function.call(x), function.call(x.filled(np.nan)))


@each(FUNCTIONS)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda x: x + 0j, "complex"),
        (lambda x: x.astype(str), "must hold numbers"),
        (lambda x: 1.0, "single number"),
    ],
)
def test_what_is_not_real_signals_is_refused(rng, function, spoil, message):
    with pytest.raises(fasteeg.InputError, match=message):
        function.call(spoil(sample(rng)))


def test_ragged_lists_paths_and_no_samples_are_refused():
    for x, message in [
        ([[1, 2], [3]], "different lengths"),
        ("a.edf", "fasteeg.read"),
        ([], "no samples"),
    ]:
        with pytest.raises(fasteeg.InputError, match=message):
            fasteeg.ftmdf(x)


@each(those(lazy=True))
def test_dask_arrays_stay_lazy_and_give_the_same_values(rng, dtype, function):
    x, reads = sample(rng, dtype=dtype), []

    def note(block):
        reads.append(block.shape)
        return block

    lazy = function.call(dask.array.from_array(x, (4, 2, 64)).map_blocks(note, meta=x[:0, :0, :0]))
    expected = function.call(x)
    assert (reads, lazy.shape, lazy.dtype) == ([], expected.shape, expected.dtype)
    np.testing.assert_array_equal(lazy.compute(), expected, strict=True)


def test_a_gap_in_a_dask_array_is_placed_in_the_whole(rng):
    x = sample(rng)
    x[5, 2, 100] = np.nan
    with pytest.raises(fasteeg.InputError, match=r"sample 100 of signal \(5, 2\)"):
        fasteeg.ftmdf(dask.array.from_array(x, (2, 2, 64))).compute()
    assert fasteeg.dtcwt_bands(dask.array.ones(64, chunks=16)).compute().shape == (5, 64)

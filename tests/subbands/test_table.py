import mne
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import fasteeg
from fasteeg.cli import main


@pytest.mark.parametrize(
    "options", [{}, {"window": 2, "step": 0.3}, {"window": 2, "step": 0.3, "rate": 100}]
)
def test_the_table_is_the_command_s(rng, tmp_path, options):
    raw = mne.io.RawArray(
        rng.normal(0, 1e-5, (3, 900)),
        mne.create_info(["Fz", "Cz", "Pz"], 128, "eeg"),
        verbose="error",
    )
    raw.save(tmp_path / "a_raw.fif", fmt="double", verbose="error")
    flags = [f"--{name}={value}" for name, value in options.items()]
    CliRunner().invoke(
        main, ["features", str(tmp_path / "a_raw.fif"), *flags, "-o", str(tmp_path / "a.csv")]
    )
    written = pd.read_csv(tmp_path / "a.csv").drop(columns=["file", "label"])
    for x in (raw, fasteeg.read(tmp_path / "a_raw.fif")):
        pd.testing.assert_frame_equal(fasteeg.subband_table(x, **options).reset_index(), written)


def test_a_start_is_the_time_of_the_window_s_own_first_sample(rng):
    x = rng.normal(size=(2, 3000))
    table = fasteeg.subband_table(x, 173.61, window=2, step=0.1).loc["ch2"]
    first = table.index[-1] * 173.61
    assert first == pytest.approx(17 * (len(table) - 1))
    np.testing.assert_array_equal(
        table.iloc[-1], fasteeg.subband_features(x[1, round(first) :][:347], 173.61)
    )


def test_epochs_add_their_trial_and_keep_their_times(rng):
    x = rng.normal(size=(4, 2, 256))
    table = fasteeg.subband_table(fasteeg.Recording(x, 128, ["A", "B"], tmin=-0.5), window=1)
    assert table.index.names == ["trial", "channel", "start"]
    np.testing.assert_array_equal(
        table.loc[3, "A", 0.5], fasteeg.subband_features(x[3, 0, 128:], 128)
    )
    assert fasteeg.subband_table(x[0, 0], 128).index.tolist() == ["ch1"]
    with pytest.raises(fasteeg.InputError, match="reshape it"):
        fasteeg.subband_table(x[None], 128)

"""The values that options can take, apart from the kernels so that `--help` is quick."""

from typing import Literal, get_args

Convention = Literal["standard", "paper"]
ImputeMethod = Literal["similarity", "mean", "regression"]
Measure = Literal["coh", "imcoh", "plv", "ciplv", "ppc", "pli", "wpli", "wpli2_debiased"]
Over = Literal["trials", "time"]
Precision = Literal["single"]
TfrOutput = Literal["complex", "power", "phase", "avg_power", "itc", "avg_power_itc"]
Wavelet = Literal["morlet", "cgau1", "cgau2", "cgau3", "cgau4", "cgau5", "cgau6", "cgau7", "cgau8"]
DenoiseMethod = Literal["ftmdf1", "ftmdf2", "swt", "wiener", "spatial"]
Threshold = Literal["bayes", "universal"]
ThresholdMode = Literal["soft", "hard"]

CONVENTIONS: tuple[Convention, ...] = get_args(Convention)
IMPUTE_METHODS: tuple[ImputeMethod, ...] = get_args(ImputeMethod)
MEASURES: tuple[Measure, ...] = get_args(Measure)
OVERS: tuple[Over, ...] = get_args(Over)
PRECISIONS: tuple[Precision, ...] = get_args(Precision)
TFR_OUTPUTS: tuple[TfrOutput, ...] = get_args(TfrOutput)
WAVELETS: tuple[Wavelet, ...] = get_args(Wavelet)
DENOISE_METHODS: tuple[DenoiseMethod, ...] = get_args(DenoiseMethod)
THRESHOLDS: tuple[Threshold, ...] = get_args(Threshold)
THRESHOLD_MODES: tuple[ThresholdMode, ...] = get_args(ThresholdMode)

DENOISE_WINDOW = 32768  # samples

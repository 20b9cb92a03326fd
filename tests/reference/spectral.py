"""The seizure detector's features of a window's spectrum, one signal at a time and in float64."""

import numpy as np
from scipy import ndimage, signal, stats

RATE, N = 173.61, 864
HZ = np.fft.rfftfreq(N, 1 / RATE)
EDGES = (0.5, 1.5, 3, 5, 8, 13, 20, 30, 45)


def within(low, high):
    return (low <= HZ) & (high > HZ)


def envelope_power(spectrum, low, high):
    seconds = np.linspace(0.1, 0.9, 24) * N / RATE
    waves = np.exp(2j * np.pi * np.outer(seconds, HZ))
    return np.abs(waves @ (spectrum * within(low, high))) ** 2


def spectral_features(x):
    spectrum = np.fft.rfft(x[:N] * signal.windows.tukey(N, 0.25))
    power = np.abs(spectrum) ** 2
    bands = [np.log(power[within(*EDGES[i : i + 2])].sum()) for i in range(8)]

    envelopes = envelope_power(spectrum, 2, 8), envelope_power(spectrum, 8, 20)
    segments = [np.log(each.reshape(6, 4).mean(axis=1)) for each in envelopes]
    sustained = [statistic(each) for each in segments for statistic in (np.min, np.mean)]
    burstiness = [np.log(np.mean(each**2) / np.mean(each) ** 2) for each in envelopes]

    weighted, shape = power * HZ, within(1.5, 25)
    total = weighted[shape].sum()
    shares = weighted[shape] / total
    centroid = shares @ np.log(HZ[shape])
    spread = np.sqrt(shares @ (np.log(HZ[shape]) - centroid) ** 2)

    smooth = np.log(np.convolve(weighted, np.ones(3) / 3, "same"))[1:]
    peaks, theta = within(1.5, 16)[1:], within(2.5, 8)[1:]
    excess = (smooth - ndimage.uniform_filter1d(smooth, 21, mode="nearest"))[peaks]
    tops = np.array([smooth[peaks].max(), smooth[theta].max()])

    lagged = np.fft.irfft(weighted * shape)
    lagged = lagged[2:258:2] / lagged[0]
    return [
        *bands,
        *tops,
        *sustained,
        *burstiness,
        *(stats.entropy(shares), centroid, spread),
        np.log(HZ[1:][peaks][smooth[peaks].argmax()]),
        *(tops - np.log(total)),
        *(excess.max(), np.sqrt(np.mean(excess**2))),
        *(lagged[6:64].max(), np.log(np.mean(lagged[29:] ** 2)), lagged[:64].min()),
    ]

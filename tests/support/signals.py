"""Signals and measurements made without the product, to hold it against."""

import numpy as np
import scipy.signal

from support.streams import noise

M1842 = ("dqpsk", "d8psk", "gmsk4", "qam16x16", "qam16x32")


def shaped_noise(rng, rate_hz, size, bands):
    """Noise with this total power in each (low, high, power) band, and none elsewhere."""
    frequencies = np.fft.fftfreq(size, 1 / rate_hz)
    spectrum = np.zeros(size, complex)
    for low_hz, high_hz, power in bands:
        inside = (frequencies >= low_hz) & (frequencies < high_hz)
        spectrum[inside] += np.sqrt(power / inside.sum()) * np.exp(
            2j * np.pi * rng.random(inside.sum())
        )
    return (np.fft.ifft(spectrum) * size).astype(np.complex64)


def obw_and_aclr(samples, rate_hz, channel_hz, offset_hz=0.0):
    """From scipy's Welch spectrum."""
    size = int(rate_hz / 50)
    frequencies, density = scipy.signal.welch(
        samples, rate_hz, ("kaiser", 15), size, size * 3 // 4, detrend=False, return_onesided=False
    )
    frequencies, density = (
        np.fft.fftshift(frequencies) - offset_hz,
        np.fft.fftshift(density).astype(float),
    )
    lower, upper = np.interp([0.005, 0.995], np.cumsum(density) / density.sum(), frequencies)
    beyond = np.abs(frequencies) - channel_hz / 2
    worst = max(
        density[(beyond > 0) & (beyond < 25e3) & (side * frequencies > 0)].sum() for side in (-1, 1)
    )
    return upper - lower, 10 * np.log10(density[beyond <= 0].sum() / (worst + 1e-300))


def impaired(rng, samples, rate_hz, *, frequency_hz=0.0, drift_hz_per_s=0.0, noise_power=0.0):
    times_s = np.arange(len(samples)) / rate_hz
    turn = np.exp(
        2j * np.pi * (rng.random() + times_s * (frequency_hz + drift_hz_per_s * times_s / 2))
    )
    return (samples * turn + noise(rng, len(samples), noise_power)).astype(np.complex64)


def root_raised_cosine(rolloff, step, span):
    """By the inverse transform of its spectrum; unit symbols come out at unit power."""
    size = 64 * step
    distances = np.abs(np.fft.fftfreq(size, 1 / step))
    spectrum = np.cos(np.pi / 2 * np.clip((distances - (1 - rolloff) / 2) / rolloff, 0, 1))
    return step * np.roll(np.fft.ifft(spectrum).real, span * step // 2)[: span * step + 1]


def gmsk(levels, bt, index, step):
    times = np.arange(-4 * step, 4 * step + 1) / step
    kernel = np.exp(-2 * (np.pi * bt * times) ** 2 / np.log(2))
    frequency = np.convolve(np.repeat(levels, step), kernel / kernel.sum(), "same")
    return np.exp(1j * np.pi * index * np.cumsum(frequency) / step)


def ais_burst(payload, step, *, start_level=1, index=0.5, bt=0.4):
    """Bit by bit, from ITU-R M.1371's description."""
    data = [byte >> place & 1 for byte in payload for place in range(8)]
    register = 0xFFFF
    for bit in data:
        register = register >> 1 ^ (0x8408 if (register ^ bit) & 1 else 0)
    flag, stuffed, ones = [0, 1, 1, 1, 1, 1, 1, 0], [], 0
    for bit in data + [~register >> place & 1 for place in range(16)]:
        stuffed.append(bit)
        ones = (ones + 1) * bit
        if ones == 5:
            stuffed.append(0)
            ones = 0
    level, levels = start_level, []
    for bit in [1] * 4 + [0, 1] * 12 + flag + stuffed + flag + [1] * 3:
        level = level if bit else -level
        levels.append(level)
    return gmsk(np.array(levels, float), bt, index, step)

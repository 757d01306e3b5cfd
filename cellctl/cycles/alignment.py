"""Where in a log a cycle was driven."""

import numpy as np

from cellctl.cycles.cycle import Floats

LEAST_OVERLAP = 0.5  # of the cycle or of the log, whichever is shorter


def _correlation(a: Floats, b: Floats) -> Floats:
    size = 1 << (len(a) + len(b)).bit_length()
    return np.fft.irfft(np.fft.rfft(a, size) * np.fft.rfft(b[::-1], size), size)[: len(a) + len(b) - 1]


def best_offsets(logged_kmh: Floats, target_kmh: Floats) -> list[int]:
    """Return the samples at which the cycle fits the log about equally well, in order. The log may have NaN gaps."""
    known = (~np.isnan(logged_kmh)).astype(np.float64)
    logged, ones = np.nan_to_num(logged_kmh), np.ones(len(target_kmh))
    overlap = _correlation(known, ones).round()
    squares = _correlation(logged**2, ones) - 2 * _correlation(logged, target_kmh) + _correlation(known, target_kmh**2)
    error_kmh = np.sqrt(np.maximum(squares, 0) / np.maximum(overlap, 1))
    # A part always fits more easily than the whole, and the NEDC repeats itself, so a part is handicapped.
    covered = overlap / min(len(target_kmh), known.sum())
    error_kmh = np.where(covered >= LEAST_OVERLAP, error_kmh + 5 * (1 - covered), np.inf)
    good_kmh, offsets = 1.3 * error_kmh.min() + 0.3, list[int]()
    while (
        np.isfinite(best_kmh := error_kmh[at := int(error_kmh.argmin())])
        and best_kmh <= good_kmh
        and len(offsets) < 100
    ):
        offsets.append(at - len(target_kmh) + 1)
        reach = len(target_kmh) * 9 // 10
        error_kmh[max(at - reach, 0) : at + reach + 1] = np.inf
    # Among fits that are all poor, the first is no likelier than the best.
    return sorted(offsets) if good_kmh < 5 else offsets[:1]

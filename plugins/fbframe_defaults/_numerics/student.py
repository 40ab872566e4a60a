"""The distribution function of Student's t, which is most of the work of a heavy-tailed sizing."""

import numpy as np
from scipy import special

from fbframe import Array

MOST_DEGREES = 12
"""The largest number of degrees of freedom for which the finite series is summed."""
SMALLEST_TAIL = 1e-7
"""The series is good to 1e-16 absolutely, so a smaller tail would keep under nine digits."""


def student_cdf(df: Array | float, score: Array) -> Array:
    """P(T ≤ score), with full relative accuracy in the lower tail.

    A whole number n of degrees of freedom has a finite series (Abramowitz and Stegun, 26.7.3 and
    26.7.4), which is many times faster than scipy's incomplete beta function. With
    c = n / (n + t²) and s = t / √(n + t²),

        even n:  P = 1/2 + s/2 · (1 + c/2 + 1·3/(2·4) c² + …),                   n/2 terms
        odd n:   P = 1/2 + (arctan(t/√n) + s √c (1 + 2/3 c + 2·4/(3·5) c² + …)) / π,
                                                                                 (n − 1)/2 terms
    """
    score = np.asarray(score)
    if np.ndim(df) or not score.ndim or df != int(df) or df > MOST_DEGREES:
        return np.asarray(special.stdtr(df, score))
    degrees = int(df)
    odd = degrees % 2
    # The limit keeps the square finite. The far lower tail is recomputed below.
    limited = np.clip(score, -1e100, 1e100)
    inverse = 1 / (degrees + limited * limited)
    cosine_squared = degrees * inverse
    series = np.full(score.shape, float(degrees > 1))
    for term in range(degrees // 2 - 1, 0, -1):
        series *= cosine_squared
        series *= (2 * term - 1 + odd) / (2 * term + odd)
        series += 1
    if odd:
        root = np.sqrt(degrees)
        probability = 0.5 + (np.arctan(limited / root) + root * limited * inverse * series) / np.pi
    else:
        probability = 0.5 + 0.5 * limited * np.sqrt(inverse) * series
    far = probability < SMALLEST_TAIL
    if far.any():
        probability[far] = special.stdtr(degrees, score[far])
    return np.asarray(np.minimum(probability, 1.0))

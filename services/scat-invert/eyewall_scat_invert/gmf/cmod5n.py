"""CMOD5.N, the C-band VV model function for the neutral wind at 10 m, by Hersbach."""

from typing import Any

import numpy as np

# Padded so that _C[n] is the paper's c_n.
_C = (
    *(np.nan, -0.6878, -0.7957, 0.338, -0.1728, 0.0, 0.004, 0.1103, 0.0159, 6.7329, 2.7713, -2.2885, 0.4971, -0.725),
    *(0.045, 0.0066, 0.3222, 0.012, 22.7, 2.0813, 3.0, 8.3659, -3.3428, 1.3236, 6.2437, 2.3893, 0.3249, 4.159, 1.693),
)


def cmod5n(speed_ms: Any, direction_deg: Any, incidence_deg: Any) -> Any:
    """Linear σ⁰ = B0 (1 + B1 cos φ + B2 cos 2φ)^1.6, with φ = 0 when the radar looks into the wind."""
    x, phi = (incidence_deg - 40.0) / 25.0, np.radians(direction_deg)
    return _b0(speed_ms, x) * (1.0 + _b1(speed_ms, x) * np.cos(phi) + _b2(speed_ms, x) * np.cos(2 * phi)) ** 1.6


def _polynomial(x: Any, first: int, last: int) -> Any:
    return np.polynomial.polynomial.polyval(x, _C[first : last + 1])


def _b0(speed: Any, x: Any) -> Any:
    s, s0 = _polynomial(x, 7, 8) * speed, _polynomial(x, 12, 13)
    logistic = 1.0 / (1.0 + np.exp(-np.maximum(s, s0)))
    light_wind = np.where(s < s0, s / np.maximum(s0, 1e-9), 1.0) ** (s0 * (1.0 - logistic))
    return (logistic * light_wind) ** _polynomial(x, 9, 11) * 10.0 ** (
        _polynomial(x, 1, 4) + _polynomial(x, 5, 6) * speed
    )


def _b1(speed: Any, x: Any) -> Any:
    turn = 0.5 + x - np.tanh(4.0 * (x + _C[16] + _C[17] * speed))
    return (_C[14] * (1.0 + x) - _C[15] * speed * turn) / (1.0 + np.exp(0.34 * (speed - _C[18])))


def _b2(speed: Any, x: Any) -> Any:
    y0, n = _C[19], _C[20]
    y = speed / _polynomial(x, 21, 23) + 1.0
    y = np.where(y < y0, y0 - (y0 - 1.0) / n + (y - 1.0) ** n / (n * (y0 - 1.0) ** (n - 1.0)), y)
    return (_polynomial(x, 27, 28) * y - _polynomial(x, 24, 26)) * np.exp(-y)

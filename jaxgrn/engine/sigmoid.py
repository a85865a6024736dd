"""The logistic function in vector instructions: one division, and no call to exp.

With z = n + f and n whole, 2^f is a ratio p(f) / p(-f) of polynomials, and 2^n is an addition to the
bits of the exponent. The result is within a few roundings of the true value, and exactly 1/2 at 0.
"""

import math

import jax
import jax.numpy as jnp
from jax import Array, lax

_PADE = (1, 1 / 2, 5 / 44, 1 / 66, 1 / 792, 1 / 15840, 1 / 665280)  # of exp, to the sixth order
_COEFFICIENTS = {  # of p, from the constant up, by the bits of the float
    32: (25.039107, 8.677839, 1.0),  # the least greatest error for |f| <= 1/2
    64: tuple(term * math.log(2) ** power for power, term in enumerate(_PADE)),
}


def sigmoid(y: Array, beta: Array) -> Array:
    """1 / (1 + exp(-beta y))."""
    return _one_over_one_plus_exp2(y * (beta * -math.log2(math.e)))


@jax.custom_jvp
def _one_over_one_plus_exp2(z: Array) -> Array:
    layout = jnp.finfo(z.dtype)
    z = jnp.clip(z, -100, 100)
    n = lax.round(z, lax.RoundingMethod.TO_NEAREST_EVEN)
    f = z - n
    coefficients = _COEFFICIENTS[layout.bits]
    even, odd = _horner(coefficients[::2], f * f), f * _horner(coefficients[1::2], f * f)
    exponent = _bits(n + 1.5 * 2.0**layout.nmant) << layout.nmant  # the sum leaves n in the lowest bits
    return (even - odd) / (even - odd + lax.bitcast_convert_type(_bits(even + odd) + exponent, z.dtype))


_one_over_one_plus_exp2.defjvps(lambda tangent, value, _: -math.log(2) * value * (1 - value) * tangent)


def _horner(coefficients: tuple[float, ...], x: Array) -> Array | float:
    return coefficients[0] + x * _horner(coefficients[1:], x) if coefficients[1:] else coefficients[0]


def _bits(x: Array) -> Array:
    return lax.bitcast_convert_type(x, f"int{8 * x.dtype.itemsize}")

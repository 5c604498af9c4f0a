"""Derives the constants of the elementary functions. It needs mpmath and NumPy.

python3 scripts/elementary-constants.py > kernels/elementary/constants.ts && npm run format
"""

import numpy as np
from mpmath import asin, atan, atanh, cbrt, chebyfit, cos, coth, expm1, floor, frexp, ldexp, log, mp, mpf, nint, pi, sin, sqrt

mp.prec = 1400
BITS = {"float32": 24, "float64": 53}
EXPONENT_BITS = {"float32": 8, "float64": 11}
GRID_POINTS, LAWSON_STEPS = 600, 300


def rounded(x, bits, to=nint):
    fraction, exponent = frexp(x)
    return ldexp(to(ldexp(fraction, bits)), exponent - bits)


def pieces(x, widths):
    """Numbers of so many bits each that add up to x. All but the last are rounded down, so all are positive."""
    if len(widths) == 1:
        return [rounded(x, widths[0])]
    first = rounded(x, widths[0], floor)
    return [first, *pieces(x - first, widths[1:])]


def pair(x, bits):
    return [rounded(x, bits), rounded(x - rounded(x, bits), bits)]


def lawson(basis, target):
    """The combination of the columns with the least largest error, by reweighted least squares."""
    weights = np.ones(len(target))
    for _ in range(LAWSON_STEPS):
        root = np.sqrt(weights)
        solution = np.linalg.lstsq(basis * root[:, None], target * root, rcond=None)[0]
        weights *= abs(basis @ solution - target)
        weights /= weights.sum()
    return solution


@mp.workprec(300)
def minimax(whole, lead, factor, interval, terms, bits):
    """P, and the relative error of lead + factor·P as whole. Each coefficient is rounded before the rest are fitted."""
    low, high = map(mpf, interval)
    grid = [low + (high - low) * (1 + cos(pi * (k + 0.5) / GRID_POINTS)) / 2 for k in range(GRID_POINTS)]
    wanted = lambda x: (whole(x) - lead(x)) / factor(x)
    samples = [(x, wanted(x), factor(x) / whole(x)) for x in grid]
    # The interval is widened on one side, so that no node falls on 0.
    p = chebyfit(wanted, [low, high * 1.001], terms)[::-1]
    errors = lambda: np.array([float(w * (y - mp.polyval(p[::-1], x))) for x, y, w in samples])
    basis = np.array([[float(w * (x / high) ** k) for k in range(terms)] for x, _, w in samples])
    for first in range(terms):
        for k, change in enumerate(lawson(basis[:, first:], errors()), first):
            p[k] += mpf(change) / high**k
        p[first] = rounded(p[first], bits)
    return p, abs(errors()).max()


def over_root(f):
    return lambda z: f(sqrt(z)) / sqrt(z)


one, same, square = (lambda x: 1), (lambda x: x), (lambda x: x * x)
twice_atanh = over_root(lambda s: 2 * atanh(s))

# For each polynomial: what it is for; whole, lead and factor; the interval; and its terms in float32 and float64.
POLYNOMIALS = {
    "exp": ("eʳ − 1 = r + r²·P(r) for |r| ≤ 0.35", expm1, same, square, (-0.35, 0.35), (6, 10)),
    "coth": ("r·coth r = 1 + r²·P(r²) for |r| ≤ 0.55", lambda z: sqrt(z) * coth(sqrt(z)), one, same, (0, 0.3025), (4, 8)),
    "log": ("2·artanh s = 2s + s³·P(s²) for s² ≤ 0.0295", twice_atanh, lambda z: 2, same, (0, 0.0295), (3, 7)),
    "preciseLog": (
        "2·artanh s = 2s + ⅔s³ + s⁵·P(s²) for s² ≤ 0.0295",
        twice_atanh, lambda z: 2 + 2 * z / 3, square, (0, 0.0295), (3, 7),
    ),
    "cbrt": ("∛(1 + f) = P(f) for −0.293 ≤ f ≤ 0.415", lambda f: cbrt(1 + f), lambda f: 0, one, (-0.293, 0.415), (3, 6)),
    "sin": ("sin r = r + r³·P(r²) for |r| ≤ 0.8", over_root(sin), one, same, (0, 0.64), (3, 6)),
    "cos": ("cos r = 1 − ½r² + r⁴·P(r²) for |r| ≤ 0.8", lambda z: cos(sqrt(z)), lambda z: 1 - z / 2, square, (0, 0.64), (3, 6)),
    "asin": ("arcsin s = s + s³·P(s²) for |s| ≤ ½", over_root(asin), one, same, (0, 0.25), (5, 12)),
    "atan": ("arctan t = t + t³·P(t²) for |t| ≤ ½", over_root(atan), one, same, (0, 0.25), (5, 12)),
}


def half_pi_in_short_pieces(bits):
    half = bits // 2
    head = rounded(pi / 2, bits, floor)
    return pieces(head, [half, bits - half]) + pieces(pi / 2 - head, [half, half, bits])


def entries(dtype):
    bits, exponent_bits = BITS[dtype], EXPONENT_BITS[dtype]
    for name, (meaning, *problem, terms) in POLYNOMIALS.items():
        p, error = minimax(*problem, terms[dtype == "float64"], bits)
        yield name, f"{meaning}, to {error:.1e}.", p
    for name, value, words in [("ln2", log(2), "ln 2"), ("log10Of2", log(2, 10), "log₁₀ 2")]:
        yield name, f"{words}. The first piece times any exponent is exact.", pieces(value, [bits - exponent_bits, bits])
    yield "log2OfE", "log₂ e.", pair(1 / log(2), bits)
    yield "log10OfE", "log₁₀ e.", pair(1 / log(10), bits)
    yield "twoThirds", "⅔.", pair(mpf(2) / 3, bits)
    yield "quarterPi", "π/4. The first piece times 3 is exact.", pieces(pi / 4, [bits - 2, bits])
    yield "halfPi", "π/2.", pieces(pi / 2, [bits] * 3)
    yield "shortHalfPi", "π/2. All pieces but the last have half the precision.", half_pi_in_short_pieces(bits)
    count = (2 ** (exponent_bits - 1) - bits - 2) // bits + 5
    digits = [floor(ldexp(2 / pi, bits * (k + 1))) % 2**bits for k in range(count)]
    yield "twoOverPi", f"The digits of 2/π in base 2^{bits}.", digits


print("""/**
 * Written by `scripts/elementary-constants.py`. A polynomial P is a minimax fit with the constant term first, and its
 * error is relative to the whole left side. Any other constant is the sum of its pieces.
 */

// biome-ignore-all lint/suspicious/noApproximativeNumericConstant: the pieces of a constant are not the constant
export const CONSTANTS = {""")
for dtype in BITS:
    print(f"{dtype}: {{")
    for name, comment, numbers in entries(dtype):
        print(f"/** {comment} */\n{name}: [{', '.join(repr(float(x)).removesuffix('.0') for x in numbers)}],")
    print("},")
print("} as const;")

"""Standard test functions of computer experiments, with their usual ranges.

Surjanovic and Bingham's Virtual Library of Simulation Experiments lists their sources.
"""

import numpy as np
from numpy import cos, exp, log, pi, sin, sqrt


def borehole(rw, r, tu, hu, tl, hl, length, kw):
    g = log(r / rw)
    return 2 * pi * tu * (hu - hl) / (g * (1 + 2 * length * tu / (g * rw**2 * kw) + tu / tl))


def otl_circuit(rb1, rb2, rf, rc1, rc2, beta):
    gain = beta * (rc2 + 9)
    base = 12 * rb2 / (rb1 + rb2) + 0.74
    return (base * gain + 11.35 * rf + 0.74 * rf * gain / rc1) / (gain + rf)


def piston(mass, area, v0, k, p0, ambient, t0):
    force, gas = p0 * area + 19.62 * mass - k * v0 / area, p0 * v0 / t0 * ambient
    volume = area / (2 * k) * (sqrt(force**2 + 4 * k * gas) - force)
    return 2 * pi * sqrt(mass / (k + area**2 * gas / volume**2))


def wing_weight(area, fuel, aspect, sweep, q, taper, thickness, load, gross, paint):
    c = cos(np.radians(sweep))
    shape = (aspect / c**2) ** 0.6 * taper**0.04 * (100 * thickness / c) ** -0.3
    return (
        0.036 * area**0.758 * fuel**0.0035 * q**0.006 * shape * (load * gross) ** 0.49
        + area * paint
    )


def cantilever(width, thickness, modulus, across, down):
    return 4e6 / (modulus * width * thickness) * np.hypot(down / thickness**2, across / width**2)


def short_column(yield_stress, moment, force):
    return 1 - 4 * moment / (1125 * yield_stress) - (force / (75 * yield_stress)) ** 2


def friedman(a, b, c, d, e):
    return 10 * sin(pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


def branin(a, b):
    return (
        (b - 5.1 * (a / 2 / pi) ** 2 + 5 * a / pi - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(a) + 10
    )


def ishigami(a, b, c):
    return sin(a) * (1 + 0.1 * c**4) + 7 * sin(b) ** 2


def currin(a, b):
    ratio = np.polyval([2300, 1900, 2092, 60], a) / np.polyval([100, 500, 4, 20], a)
    return (1 - exp(-0.5 / np.maximum(b, 1e-9))) * ratio


def park(a, b, c, d):
    return 2 / 3 * exp(a + b) - d * sin(c) + c


def dette_pepelyshev(a, b, c):
    return (
        4 * (a - 2 + 8 * b - 8 * b**2) ** 2 + (3 - 4 * b) ** 2 + 16 * sqrt(c + 1) * (2 * c - 1) ** 2
    )


# fmt: off
FUNCTIONS = {
    "Borehole": (borehole, [
        (0.05, 0.15), (100, 50_000), (63_070, 115_600), (990, 1110), (63.1, 116), (700, 820),
        (1120, 1680), (9855, 12_045),
    ]),
    "OTL circuit": (otl_circuit, [
        (50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300),
    ]),
    "Piston": (piston, [
        (30, 60), (0.005, 0.02), (0.002, 0.01), (1000, 5000), (9e4, 11e4), (290, 296), (340, 360),
    ]),
    "Wing weight": (wing_weight, [
        (150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1), (0.08, 0.18), (2.5, 6),
        (1700, 2500), (0.025, 0.08),
    ]),
    "Cantilever": (cantilever, [(1, 4), (1, 4), (2.5e7, 3.3e7), (200, 800), (700, 1300)]),
    "Short column": (short_column, [(3.5, 6.5), (800, 3200), (200, 800)]),
    "Friedman": (friedman, [(0, 1)] * 5),
    "Branin": (branin, [(-5, 10), (0, 15)]),
    "Ishigami": (ishigami, [(-pi, pi)] * 3),
    "Currin": (currin, [(0, 1)] * 2),
    "Park": (park, [(0, 1)] * 4),
    "Dette–Pepelyshev": (dette_pepelyshev, [(0, 1)] * 3),
}

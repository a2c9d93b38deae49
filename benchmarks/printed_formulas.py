"""The usual rival models' m(t) in NumPy, as the literature prints them. They share no code with the package."""

import numpy as np


def yamada_exponential(t, N, r, b):
    return -N * np.expm1(r * np.expm1(-b * t))


def yamada_rayleigh(t, N, r, b):
    return -N * np.expm1(r * np.expm1(-b * t**2 / 2))


def yamada_imperfect_1(t, N, b, alpha):
    return N * b * (np.expm1(alpha * t) - np.expm1(-b * t)) / (alpha + b)


def yamada_imperfect_2(t, N, b, alpha):
    return N * (-np.expm1(-b * t) * (1 - alpha / b) + alpha * t)


def pnz(t, N, b, alpha, beta):
    return yamada_imperfect_2(t, N, b, alpha) / (1 + beta * np.exp(-b * t))


def pham_zhang(t, N, c, b, alpha, beta):
    introduced = N * b * (np.expm1(-alpha * t) - np.expm1(-b * t)) / (b - alpha)
    return (-(c + N) * np.expm1(-b * t) - introduced) / (1 + beta * np.exp(-b * t))


def zhang_teng_pham(t, N, b, alpha, k):
    return -N * np.expm1(k * (np.log1p(alpha) - b * t - np.log1p(alpha * np.exp(-b * t))))


def teng_pham(t, N, b, c, alpha, beta):
    return -N * np.expm1(-alpha * np.log1p((np.logaddexp(np.log(c), b * t) - np.log1p(c)) / beta))


def v_tub(t, N, log_a, b, alpha, beta):
    return -N * np.expm1(-alpha * np.log1p(np.expm1(log_a * t**b) / beta))


def testing_coverage(t, N, a, b, alpha, beta):
    return -N * np.expm1(-alpha * np.log1p((a * t) ** b / beta))


def pham_zhang_ifd(t, N, b, d):
    return N * (1 - np.exp(-b * t) * (1 + (b + d) * t + b * d * t**2))


def gompertz(t, N, b, minus_log_k):
    return N * np.exp(-minus_log_k * np.exp(-b * t))


def logistic(t, N, b, k):
    return N / (1 + k * np.exp(-b * t))


FORMULAS = {
    formula.__name__.replace("_", "-"): formula
    for formula in (
        *(yamada_exponential, yamada_rayleigh, yamada_imperfect_1, yamada_imperfect_2, pnz, pham_zhang),
        *(zhang_teng_pham, teng_pham, v_tub, testing_coverage, pham_zhang_ifd, gompertz, logistic),
    )
}

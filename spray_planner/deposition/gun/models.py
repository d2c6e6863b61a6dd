"""The spray patterns that a formula gives, each with a peak of 1 µm/s."""

import math

import numpy as np

from spray_planner.arrays import Array
from spray_planner.deposition.gun.pattern import Pattern

GAUSSIAN_REACH = 4.5  # standard deviations; 0.004% of the paint would fall beyond


def beta_pattern(size_m: tuple[float, float], beta: tuple[float, float]) -> Pattern:
    """An elliptical fan of full size `size_m`, which falls to its rim with the powers `beta`."""
    a, b = size_m[0] / 2, size_m[1] / 2

    def rate_um_s(x: Array, y: Array) -> Array:
        along = np.maximum(1 - (x / a) ** 2, 1e-300)
        across = 1 - np.minimum((y / b) ** 2, along) / along
        inside = (across > 0) & (np.abs(x) < a)
        return np.where(inside, along ** (beta[0] - 1) * across ** (beta[1] - 1), 0.0)

    # A peaked pattern is much narrower than its rim: count six standard deviations.
    sigmas = a / math.sqrt(2 * beta[0] + 2), b / math.sqrt(2 * beta[1] + 2)
    width = min(*size_m, 6 * min(sigmas))
    return Pattern(
        rate_um_s, (a, b), width, "round" if a == b and beta[0] == beta[1] else "half_turn"
    )


def beta_area_m2(size_m: tuple[float, float], beta: tuple[float, float]) -> float:
    """The integral of `beta_pattern` over the plate."""
    return size_m[0] * size_m[1] / 4 * _beta_of_half(beta[1]) * _beta_of_half(beta[0] + 0.5)


def _beta_of_half(power: float) -> float:
    return math.exp(math.lgamma(0.5) + math.lgamma(power) - math.lgamma(power + 0.5))


def gaussian_pattern(sigma_m: tuple[float, float]) -> Pattern:
    """A bell with the standard deviations `sigma_m`, cut off where it is negligible."""
    sx, sy = sigma_m

    def rate_um_s(x: Array, y: Array) -> Array:
        squared = (x / sx) ** 2 + (y / sy) ** 2
        return np.where(squared < GAUSSIAN_REACH**2, np.exp(-squared / 2), 0.0)

    half_size = (GAUSSIAN_REACH * sx, GAUSSIAN_REACH * sy)
    return Pattern(rate_um_s, half_size, 5 * min(sigma_m), "round" if sx == sy else "half_turn")


def gaussian_area_m2(sigma_m: tuple[float, float]) -> float:
    """The integral of `gaussian_pattern` over the plate."""
    return 2 * math.pi * sigma_m[0] * sigma_m[1] * -math.expm1(-(GAUSSIAN_REACH**2) / 2)


def cone_pattern(standoff_m: float, inner_angle: float, outer_angle: float) -> Pattern:
    """The paper's equation 58: full strength inside one half-angle, a cosine out to the other."""
    radius = standoff_m * math.tan(outer_angle)

    def rate_um_s(x: Array, y: Array) -> Array:
        angle = np.arctan(np.hypot(x, y) / standoff_m)
        fall = np.clip((angle - inner_angle) / max(outer_angle - inner_angle, 1e-12), 0, 1)
        return (1 + np.cos(np.pi * fall)) / 2

    # A wide cone's rim lies far beyond the bulk of its paint.
    half_strength = standoff_m * math.tan((inner_angle + outer_angle) / 2)
    return Pattern(rate_um_s, (radius, radius), min(2 * radius, 4 * half_strength), "round")


def cauchy_pattern(scale_m: float) -> Pattern:
    """The paper's pattern of unlimited range, which halves at `scale_m` along X and along Y."""

    def rate_um_s(x: Array, y: Array) -> Array:
        return 1 / ((1 + (x / scale_m) ** 2) * (1 + (y / scale_m) ** 2))

    return Pattern(rate_um_s, (math.inf, math.inf), 4 * scale_m, "half_turn")

"""The textbook and pharmacopoeial formulas (USP <621>, Ph. Eur. 2.2.46). Times may be in any one unit."""

import math


def retention_factor(retention: float, t0: float) -> float:
    return (retention - t0) / t0


def separation_factor(k_earlier: float, k_later: float) -> float:
    return k_later / k_earlier


def plates_half_height(retention: float, width_half: float) -> float:
    return 5.54 * (retention / width_half) ** 2


def plates_tangent(retention: float, width_tangent: float) -> float:
    return 16 * (retention / width_tangent) ** 2


def plates_area(retention: float, height: float, area: float) -> float:
    return 2 * math.pi * (retention * height / area) ** 2


def plates_foley_dorsey(retention: float, front: float, back: float) -> float:
    """From the half widths at 10 % height. The form is for tailing; a fronting peak is taken as its mirror."""
    return 41.7 * (retention / (front + back)) ** 2 / (max(back / front, front / back) + 1.25)


def tailing(front: float, back: float) -> float:
    """The symmetry factor, from the half widths at 5 % height."""
    return (front + back) / (2 * front)


def asymmetry(front: float, back: float) -> float:
    """b/a, from the half widths at 10 % height."""
    return back / front


def resolution_half_height(separation: float, width_half_1: float, width_half_2: float) -> float:
    return 1.18 * separation / (width_half_1 + width_half_2)


def resolution_tangent(separation: float, width_1: float, width_2: float) -> float:
    return 2 * separation / (width_1 + width_2)


def plate_height_um(length_mm: float, plates: float) -> float:
    return 1000 * length_mm / plates


def reduced_plate_height(length_mm: float, plates: float, particle_um: float) -> float:
    return plate_height_um(length_mm, plates) / particle_um


def expected_plates(length_mm: float, particle_um: float) -> float:
    """What a good column gives with real samples: h = 3.3."""
    return 300 * length_mm / particle_um


def reduced_velocity(length_mm: float, particle_um: float, t0_min: float, diffusion_m2_s: float) -> float:
    return length_mm * 1e-3 * particle_um * 1e-6 / (t0_min * 60 * diffusion_m2_s)


def flow_resistance(
    pressure_bar: float, length_mm: float, particle_um: float, t0_min: float, viscosity_mpa_s: float
) -> float:
    """φ on the velocity u = L/t0, not on the superficial velocity."""
    return pressure_bar * 1e5 * (particle_um * 1e-3 / length_mm) ** 2 * t0_min * 60 / (viscosity_mpa_s * 1e-3)


def empty_volume_ml(length_mm: float, diameter_mm: float) -> float:
    return math.pi / 4 * diameter_mm**2 * length_mm / 1000


def peak_capacity_isocratic(plates: float, k_last: float) -> float:
    return 1 + math.sqrt(plates) / 4 * math.log(1 + k_last)


def peak_capacity_constant_width(span: float, width_tangent: float) -> float:
    return span / width_tangent

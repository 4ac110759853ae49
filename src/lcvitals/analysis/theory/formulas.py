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
    return reduced_velocity_at(velocity_mm_s(length_mm, t0_min), particle_um, diffusion_m2_s)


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


def possible_peaks(span: float, width_first: float, width_last: float) -> float:
    """For widths that grow evenly with time. `span` includes half of each outer width."""
    if math.isclose(width_first, width_last):
        return peak_capacity_constant_width(span, width_first)
    return span / (width_last - width_first) * math.log(width_last / width_first)


def distribution_constant(k: float, mobile_volume: float, stationary_volume: float) -> float:
    return k * mobile_volume / stationary_volume


def velocity_mm_s(length_mm: float, t0_min: float) -> float:
    return length_mm / (60 * t0_min)


def reduced_velocity_at(speed_mm_s: float, particle_um: float, diffusion_m2_s: float) -> float:
    return speed_mm_s * 1e-3 * particle_um * 1e-6 / diffusion_m2_s


def purnell_resolution(plates: float, alpha: float, k_later: float) -> float:
    return math.sqrt(plates) / 4 * (alpha - 1) / alpha * k_later / (1 + k_later)


def purnell_resolution_approximate(plates: float, alpha: float, k_earlier: float) -> float:
    return math.sqrt(plates) / 4 * (alpha - 1) * k_earlier / (1 + k_earlier)


def purnell_time_min(resolution: float, height_um: float, speed_mm_s: float, alpha: float, k_later: float) -> float:
    plate_min = height_um / 1000 / speed_mm_s / 60
    return 16 * resolution**2 * plate_min * (alpha / (alpha - 1)) ** 2 * (1 + k_later) ** 3 / k_later**2


def plates_factor(resolution: float, target: float) -> float:
    """By how much the plates must grow, and with them the length, the time and the pressure."""
    return (target / resolution) ** 2


def alpha_for_gain(alpha: float, gain: float) -> float | None:
    """The α that multiplies Purnell's resolution by `gain`, if any does."""
    term = gain * (alpha - 1) / alpha
    return 1 / (1 - term) if term < 1 else None


def k_for_gain(k_later: float, gain: float) -> float | None:
    """The k that multiplies Purnell's resolution by `gain`, if any does."""
    term = gain * k_later / (1 + k_later)
    return term / (1 - term) if term < 1 else None

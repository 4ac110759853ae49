"""The textbook's rules of thumb, shared by the warnings, the remedies and the calculators."""

import math

K_RANGE = (1.0, 10.0)
BEST_K_RANGE = (2.0, 5.0)
OUTER_K_RANGE = (0.5, 20.0)
WIDEST_K_RATIO = 30
LEAST_ALPHA = 1.05
COMPLETE_RESOLUTION = 1.5
LEAST_SHARE_OF_PLATES = 0.5
IDEAL_REDUCED_PLATE_HEIGHT = (2.0, 2.5)
USUAL_REDUCED_PLATE_HEIGHT = (3.0, 3.5)
FAVOURABLE_REDUCED_VELOCITY = 3
FAVOURABLE_FLOW_RESISTANCE = 500
LEAST_FLOW_RESISTANCE = 250
HIGHEST_FLOW_RESISTANCE = 1000
EQUAL_STRENGTH_PERCENT = {"acetonitrile": 50.0, "methanol": 60.0, "thf": 37.0}

_FOLD_PER_TEN_POINTS = (2, 3)


def k_after(k: float, points: float) -> tuple[float, float]:
    """The range of k with that many points more organic solvent."""
    low, high = sorted(k / math.pow(fold, points / 10) for fold in _FOLD_PER_TEN_POINTS)
    return low, high


def points_for(k: float, target_k: float) -> tuple[float, float]:
    """The range of points of organic solvent to add; negative to take away."""
    low, high = sorted(10 * math.log(k / target_k, fold) for fold in _FOLD_PER_TEN_POINTS)
    return low, high

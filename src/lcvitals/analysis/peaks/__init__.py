"""A trace → its peaks, with nothing to tune.

grid       even time steps, and means over any stretch of them
noise      how large the noise is at each scale
features   where the signal bends like a peak or a dip
reach      how far each feature's feet extend
baseline   the baseline under a group of features
regions    which stretch belongs to which peak
shape      apex, widths and area
integration  all of the above, in order
"""

from lcvitals.analysis.peaks.integration import Dip, Integration, integrate
from lcvitals.analysis.peaks.shape import Shape

__all__ = ["Dip", "Integration", "Shape", "integrate"]

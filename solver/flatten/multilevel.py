"""A flip-free map near the minimum."""

from ..arrays import Floats
from ..optimiser.monitor import Monitor
from .patch import Patch
from .starts import tutte


def approximate(patch: Patch, dirichlet: bool, monitor: Monitor) -> Floats:
    """Pins aside."""
    return tutte(patch, monitor.progress)

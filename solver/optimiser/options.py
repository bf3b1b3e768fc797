"""What a caller may tune, with all the defaults. `method="auto"` needs none of it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from . import checks

STOPPING_RULES = ("residuals", "energy", "no_flips")
_OPTIONAL_MINIMA = {
    "target_energy": 0,
    "absolute_tolerance": 0,
    "relative_tolerance": 0,
    "max_final_iterations": 1,
}


@dataclass(frozen=True)
class Options:
    """When to stop, what to record, and the parameters of the paper's algorithms.

    max_iterations: ADMM iterations and Newton steps together.
    max_final_iterations: the same, not counting those on coarse levels or on the way to the pins.
    stop: "residuals" runs to a minimum with no flips, "energy" until the distortion is down to
        `target_energy`, and "no_flips" until nothing is flipped.
    abandon_if: `parameterize` shows it the initial map (n, 2) of a large mesh without pins, and
        makes no step if it returns true.
    history: keep a `Record` of each iteration, in `Result.history`.

    For `method="admm"` alone:

    absolute_tolerance, relative_tolerance: on the primal and dual errors. By default the paper's:
        1e-6 and 1e-5, or 5e-10 and 5e-9 for deformation.
    rescale: adapt the penalties (Algorithm 2), or keep them fixed (Algorithm 1).
    penalty: μ/w to begin with, for all elements or for each. By default μ = max(μ_min/2, w),
        half the paper's bound μ_min. So unless `penalty` is given, `rescale=False` runs below
        what the convergence proof needs.
    proximal: h/w, for all or for each. By default the paper's bound, or 0 where flips are
        expected: from a flipped start, or from pins that deform a shape.
    """

    max_iterations: int = 100_000
    stop: str = "residuals"
    target_energy: float | None = None
    history: bool = False
    absolute_tolerance: float | None = None
    relative_tolerance: float | None = None
    rescale: bool = True
    penalty: ArrayLike | None = None
    proximal: ArrayLike | None = None
    max_final_iterations: int | None = None
    abandon_if: Callable[[Floats], bool] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        checks.choice("stop", self.stop, STOPPING_RULES)
        if (self.stop == "energy") != (self.target_energy is not None):
            raise InputError('stop="energy" and target_energy go together')
        checks.at_least(0, max_iterations=self.max_iterations)
        for name, least in _OPTIONAL_MINIMA.items():
            if (value := getattr(self, name)) is not None:
                checks.at_least(least, **{name: value})

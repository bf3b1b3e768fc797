"""What a tool supplies to the drag loop: its pins, its solve, and how a shape is shown."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

from bpy.types import Context, Region

from ..interactive import SolverStep, TimeBudget

if TYPE_CHECKING:
    from ...solver.arrays import Floats

Pixel = tuple[float, float]  # from the lower left corner of a region


class DragTargets(ABC):
    """Pins are numbered by their row in `pixels`. All but `advance` run on the main thread.

    An `InputError` from `show` or `commit` is reported, and ends the drag as Esc does. One from
    `advance` is shown in the status bar, and the artist can move or remove the pin that caused it.
    """

    editor: str  # the type of the areas where the pins are: "VIEW_3D" or "IMAGE_EDITOR"
    shows_flips = True  # whether to show flipped shapes until there is one without
    reach: float | None = None  # of a pull, in metres; None if the tool has no such thing

    @abstractmethod
    def pixels(self, region: Region) -> "Floats":
        """(k, 2) where each pin is in this region; NaN if it is behind the viewer."""

    @abstractmethod
    def add(self, region: Region, mouse: Pixel) -> int | None:
        """Pin what is under the mouse and return the pin's number, or None if nothing is there."""

    @abstractmethod
    def remove(self, pin: int) -> None:
        """Remove a pin."""

    @abstractmethod
    def move(self, region: Region, pin: int, pixel: Pixel) -> None:
        """Put a pin at this pixel."""

    def grab(self, pin: int, is_new: bool) -> None:  # noqa: B027
        """A pull of this pin may be about to start."""

    def let_go(self) -> None:  # noqa: B027
        """The pull has ended. This may remove its pin."""

    def scale_reach(self, factor: float) -> None:  # noqa: B027
        """Change the reach during a pull."""

    def reach_pixels(self, region: Region) -> "tuple[Floats, float] | None":
        """The centre and the radius of the circle that shows the reach during a pull."""
        return None

    @abstractmethod
    def goal(self) -> Any:
        """A copy of the pins and their targets, as plain data."""

    @abstractmethod
    def advance(self, goal: Any, progress: TimeBudget) -> SolverStep:
        """Solve towards a goal for a frame or so, on the background thread. Touch no `bpy` here."""

    @abstractmethod
    def show(self, context: Context, shape: Any) -> None:
        """Put a step's shape on the screen."""

    @abstractmethod
    def restore(self, context: Context) -> None:
        """Put everything back as it was before the drag."""

    def last_goal(self, step: SolverStep | None) -> Any | None:
        """A goal for `advance` that turns this step into a final result; None if it is one."""
        return None

    @abstractmethod
    def commit(self, context: Context, step: SolverStep | None) -> tuple[str, list[str]]:
        """Keep the pins and any step last shown. Returns a line to report, and warnings."""

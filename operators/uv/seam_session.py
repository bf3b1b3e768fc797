"""What the Seam tool knows of the meshes in Edit Mode, and the edit that a click would make."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import bpy
from bpy.app.handlers import persistent
from bpy.types import Context, Depsgraph, Scene

from ... import solver
from ...bridge.editors import in_editor, redraw_editors
from ...bridge.objects import working_objects
from ...bridge.uv import options
from ...solver.errors import InputError
from ...solver.runtime.progress import Progress
from ...solver.uv.settings import UVSettings
from ..job import Job
from ..status import StatusDisplay, is_mid_edit
from . import measure
from .editing import stretch_change

if TYPE_CHECKING:
    from ...bridge.uv.read import SurfaceData
    from ...solver.arrays import Bools, Floats
    from ...solver.uv.islands.surface import Surface
    from ...solver.uv.tools.seam_paths import SeamEdit, SeamPaths

TICK_SECONDS = 0.03


class Forecast(NamedTuple):
    """What an edit would leave."""

    text: str
    is_possible: bool = False
    stretches: "Floats | None" = None  # (f,) σ₁/σ₂ in the islands that it touches, and 1 elsewhere


class SeamSession:
    """It holds no Blender data. Paths are found at once, and forecasts in the background."""

    current: ClassVar["SeamSession | None"] = None

    def __init__(
        self, reading: "SurfaceData", key: tuple, mirrors: "Floats", settings: UVSettings
    ) -> None:
        self.reading, self.settings, self.key, self.is_stale = reading, settings, key, False
        self.anchor: int | None = None  # the first point of a path
        self.vertex: int | None = None  # under the pointer
        self.pixel = 0.0, 0.0
        self.edit: SeamEdit | None = None
        self.forecast: Forecast | None = None
        self.preparing = Job(partial(_prepared, reading.surface, mirrors, settings))
        self._followed: Surface | None = None
        self._forecasting: Job[Forecast] | None = None
        self._origins: Floats

    @classmethod
    def of(cls, context: Context) -> "SeamSession":
        """The session, brought up to date. Its costs are kept while only the UVs change."""
        import numpy as np

        from ...bridge.uv.read import ReadOptions, Scope, read_selection

        panel, session, objects = (
            options.panel_settings(context),
            cls.current,
            working_objects(context),
        )
        settings = options.solver_settings(context, panel)
        wanted = ReadOptions.from_values(
            options.option_values(panel) | {"uv_map": "", "keep_textures": False}
        )
        key: tuple = settings.front, settings.surface_type, wanted
        key += tuple((obj.session_uid, obj.data.use_mirror_x) for obj in objects)
        if session is None or session.is_stale or session.key != key:
            with measure.scheduler.reading(context):
                reading = read_selection(context, replace(wanted, scope=Scope.VISIBLE))
            if session is None or session.key != key or not _is_same_mesh(session.reading, reading):
                normals = np.array([k.matrix_world.to_3x3().col[0].normalized() for k in objects])
                mirrors = normals * [[obj.data.use_mirror_x] for obj in objects]
                if session is not None:
                    session.stop()
                session = cls.current = cls(reading, key, mirrors, settings)
            elif not reading.surface.equals(session.reading.surface):
                session.propose(None)
                session.reading = reading
            session._origins = np.array([obj.matrix_world.translation for obj in objects])
        session.settings, session.is_stale = settings, False
        return session

    @property
    def is_ready(self) -> bool:
        """Whether `paths` has succeeded for these seams, so that it can be called while drawing."""
        return self._followed is self.reading.surface

    def paths(self, seconds: float = 0.0) -> "SeamPaths | None":
        """None while the costs are still being found, after waiting so long."""
        if not self.preparing.wait(seconds):
            return None
        paths = self.preparing.result()
        if self._followed is not self.reading.surface:
            paths.follow(self.reading.surface)
            self._followed = self.reading.surface
        return paths

    def points(self) -> "Floats":
        """(n, 3) the vertices of the `paths`, in the world."""
        charts = self.preparing.result().charts
        return charts.vertices + self._origins[charts.objects][charts.vertex_islands]

    def edges(self) -> "tuple[Bools, Bools]":
        """(e,) the cuts and the stitches of the `edit`."""
        assert self.edit is not None
        paths = self.preparing.result()
        return paths.edges(self.edit.cuts), paths.edges(self.edit.stitches)

    def propose(self, edit: "SeamEdit | None") -> None:
        """Show this edit, and forecast it."""
        edit = edit if edit is not None and any(map(len, edit)) else None
        old, new = ([k.tolist() for k in each or ()] for each in (self.edit, edit))
        if old != new:
            self.edit, self.forecast = edit, None
            if self._forecasting is not None:
                self._forecasting.cancel()
            if not bpy.app.timers.is_registered(_tick):
                bpy.app.timers.register(_tick, first_interval=TICK_SECONDS)

    def stop(self) -> None:
        """Cancel its jobs."""
        self.propose(None)
        self.preparing.cancel()

    def advance(self) -> bool:
        """Start or collect the forecast, one at a time. Returns whether there is more to do."""
        if (job := self._forecasting) is not None:
            if not job.done:
                return True
            self._forecasting = None
            if not job.progress.cancelled:
                self.forecast = job.result()
                redraw_editors("WINDOW")
        if self.edit is not None and self.forecast is None:
            work = partial(_forecast, self.reading.surface, *self.edges(), self.settings)
            self._forecasting = Job(work)
        return self._forecasting is not None


def _prepared(
    surface: "Surface", mirrors: "Floats", settings: UVSettings, progress: Progress
) -> "SeamPaths":
    from ...solver.uv.tools.seam_paths import SeamPaths

    paths = SeamPaths(surface, mirrors, settings, progress)
    paths.between(0, 0)  # which loads the kernels that the main thread will call
    return paths


def _forecast(
    surface: "Surface", cuts: "Bools", stitches: "Bools", settings: UVSettings, progress: Progress
) -> Forecast:
    from ...solver.uv.tools.edit import edit_seams

    try:
        result = edit_seams(surface, cuts, stitches, settings, progress)
    except InputError as error:
        return Forecast(str(error)[0].upper() + str(error)[1:])
    if not result.islands:
        return Forecast(" ".join(result.warnings) or "No island would change", True)
    solved = replace(surface, uvs=result.uvs, selected=result.face_islands >= 0)
    stretches = solver.measure(solved, progress, overlaps=False).angle_distortion
    text = ". ".join(
        [stretch_change(result).capitalize(), *(k.rstrip(".") for k in result.warnings)]
    )
    return Forecast(text, True, stretches)


def _is_same_mesh(old: "SurfaceData", new: "SurfaceData") -> bool:
    layout = {name: getattr(old.surface, name) for name in ("uvs", "seams", "pinned", "shown")}
    return replace(new.surface, **layout).equals(old.surface)


def _tick() -> float | None:
    session = SeamSession.current
    return TICK_SECONDS if session is not None and session.advance() else None


def refresh_soon() -> None:
    """Bring the session up to date, and redraw. Safe while drawing."""
    if not bpy.app.timers.is_registered(_refresh):
        bpy.app.timers.register(_refresh, first_interval=TICK_SECONDS)


def _refresh() -> float | None:
    windows = bpy.context.window_manager.windows
    window = max(windows, key=lambda each: any(a.type == "VIEW_3D" for a in each.screen.areas))
    with in_editor(window, "VIEW_3D"), suppress(InputError):  # which a click will report
        if bpy.context.mode != "EDIT_MESH":
            return None
        if (
            StatusDisplay.current
            or is_mid_edit(bpy.context)
            or not SeamSession.of(bpy.context).paths()
        ):
            return TICK_SECONDS
        redraw_editors("WINDOW")
    return None


@persistent
def _updated(scene: Scene, depsgraph: Depsgraph) -> None:
    session = SeamSession.current
    if session is not None and depsgraph.mode == "VIEWPORT" and not measure.scheduler.is_reading:
        updates = depsgraph.updates
        session.is_stale |= any(k.is_updated_geometry or k.is_updated_transform for k in updates)


@persistent
def _undone(*_: Any) -> None:
    if (session := SeamSession.current) is not None:
        session.is_stale, session.anchor = True, None
        session.propose(None)


@persistent
def end(*_: Any) -> None:
    """Drop the session, and its jobs."""
    if (session := SeamSession.current) is not None:
        session.stop()
    SeamSession.current = None
    for timer in filter(bpy.app.timers.is_registered, (_tick, _refresh)):
        bpy.app.timers.unregister(timer)


HANDLERS = {"depsgraph_update_post": _updated, "load_pre": end}
HANDLERS |= dict.fromkeys(("undo_post", "redo_post"), _undone)
unregister = end

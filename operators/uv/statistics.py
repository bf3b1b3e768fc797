"""Statistics of the current UVs, and the preview's triangles: read once, then computed by a job."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from bpy.types import Context, Object
from numpy.typing import NDArray

from ... import solver
from ...bridge.uv.evaluated import EvaluatedMesh, original_faces, read_evaluated
from ...bridge.uv.read import ReadOptions, Scope, read_objects
from ...solver.arrays import Bools, Floats, Indices
from ...solver.runtime.progress import Progress

if TYPE_CHECKING:
    from ...solver.uv.tools.measure import UVStatistics


class PreviewTriangles(NamedTuple):
    """What an overlay is built from."""

    points: NDArray[np.float32]  # (t, 3, 3) on the object, or (t, 3, 2) in the UV Editor
    uvs: NDArray[np.float32]  # (t, 3, 2)
    distortion: Floats  # (t,) of area or of angle, by the preview's mode
    flipped: Bools  # (t,)


OverlayBuilder = Callable[[PreviewTriangles], Any]


@dataclass
class StatisticsSnapshot:
    """What the panel and the preview show of the UVs at one moment."""

    mode: str  # the preview's
    statistics: "UVStatistics"
    islands: int  # as the tools count them: across vertices that an importer has split
    resolution: float  # read by the job, since the statistics compute it on demand
    counts: dict[str, int]  # of the shards, and of the faces with each flag of the statistics
    pin_count: int  # of UV vertices
    pins: NDArray[np.float32]  # (k, 2) those that the UV Editor shows
    object_overlays: dict[int, Any] = field(default_factory=dict)  # by `session_uid`
    borders: dict[int, NDArray[np.float32]] = field(default_factory=dict)  # likewise, as lines
    uv_overlay: Any = None  # of the faces that the UV Editor shows


class StatisticsTask:
    """Reads the objects when constructed, on the main thread. A job then calls it."""

    def __init__(
        self, context: Context, objects: list[Object], mode: str, build_overlay: OverlayBuilder
    ) -> None:
        settings = context.scene.flipfree_unwrap
        options = ReadOptions(
            scope=Scope.VISIBLE, correct_aspect=settings.correct_aspect, group=settings.group
        )
        self._group = settings.group.lower()
        self._mode, self._build_overlay = mode, build_overlay
        self._reading = read_objects(context, objects, options)
        self._evaluated: list[EvaluatedMesh | None] = []
        self._in_editor = self._reading.surface.selected
        if mode != "OFF":
            for obj in objects:
                self._evaluated.append(read_evaluated(context, obj, obj.data.uv_layers.active.name))
        if context.mode == "EDIT_MESH" and not context.scene.tool_settings.use_uv_select_sync:
            self._in_editor = self._reading.selected_in_view

    def __call__(self, progress: Progress) -> StatisticsSnapshot:
        from ...solver.uv.islands.welding import welded

        statistics = solver.measure(self._reading.surface, progress, group=self._group)
        names = ("flipped", "overlapping", "stacked", "collapsed", "two_sided")
        counts = {name: int(getattr(statistics, name).sum()) for name in names}
        counts["shards"] = statistics.shards
        surface = self._reading.surface
        joined = statistics
        if (whole := welded(surface)) is not surface:
            joined = solver.measure(whole, progress, overlaps=False)
        pins = np.column_stack(
            [surface.corner_vertices[surface.pinned], surface.uvs[surface.pinned]]
        )
        shown = surface.uvs[surface.pinned & self._in_editor[surface.corner_faces()]]
        pin_count = len(np.unique(pins, axis=0))
        snapshot = StatisticsSnapshot(
            self._mode,
            statistics,
            joined.islands,
            statistics.resolution,
            counts,
            pin_count,
            np.unique(shown, axis=0),
        )
        if self._mode != "OFF":
            self._add_overlays(snapshot, progress)
        return snapshot

    def _add_overlays(self, snapshot: StatisticsSnapshot, progress: Progress) -> None:
        surface, statistics = self._reading.surface, snapshot.statistics
        flipped = statistics.flipped
        values = statistics.area_distortion if self._mode == "AREA" else statistics.angle_distortion

        def overlay(points: NDArray[np.float32], uvs: NDArray[np.float32], faces: Indices) -> Any:
            return self._build_overlay(PreviewTriangles(points, uvs, values[faces], flipped[faces]))

        shown = np.flatnonzero(self._in_editor[surface.triangle_faces])
        # A flipped face lies under its neighbours, unless it is drawn last.
        shown = shown[np.argsort(flipped[surface.triangle_faces[shown]], kind="stable")]
        uvs = surface.uvs[surface.triangles[shown]]
        snapshot.uv_overlay = overlay(uvs, uvs, surface.triangle_faces[shown])
        for source, mesh in zip(self._reading.sources, self._evaluated, strict=True):
            if mesh is not None:
                progress.check()
                points = mesh.positions[mesh.corner_vertices[mesh.triangles]]
                faces = original_faces(surface, source.faces, mesh)
                uvs = mesh.uvs[mesh.triangles]
                snapshot.object_overlays[source.session_uid] = overlay(points, uvs, faces)
                snapshot.borders[source.session_uid] = mesh.island_borders()

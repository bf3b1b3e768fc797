"""The islands of existing UVs that a tool may move without destroying what is deliberate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Bools, StoredUVs, arange
from ...geometry import groups
from ...runtime.progress import Progress
from ..islands.current import CurrentIslands, Deliberate
from ..islands.errors import ForcedFlips, counted
from ..islands.stacks import originals
from ..islands.surface import Surface
from ..islands.welding import split_edges, welded
from ..results import DeliberateCounts, UVResult
from ..solving.pinned_corners import PinnedCorners
from .rounding import repair_rounding


class EditableIslands:
    """One island of each stack of copies is solved, and its UVs are then copied to the others.

    Collapsed faces and two-sided islands are excluded. The corners that they share with the solved
    islands, called joints, are pinned.
    """

    def __init__(self, source: Surface, intent: Deliberate) -> None:
        """Split vertices are welded: the artist sees one island wherever their UVs agree."""
        self._source, current = source, CurrentIslands(welded(source), intent)
        self.current, surface, charts = current, current.surface, current.selected
        faces, linked = surface.corner_faces(), current.linked.charts
        charts = charts.only(~charts.islands_of(current.exempt & surface.selected))
        self.originals = originals(charts, linked.face_islands)  # (c,)
        self._original_faces = faces[self.originals[surface.face_starts[:-1]]]
        copies = faces[self.originals != arange(len(faces))]
        self.charts = charts.only(~charts.islands_of(copies))

        # A UV vertex must be pinned unless all its corners map to the same vertex of the solve.
        corners = np.flatnonzero(surface.selected[faces])
        solved_vertices = self.charts.corner_vertices[self.originals[corners]]
        vertices = linked.corner_vertices[corners]
        shared = vertices[solved_vertices != linked.per_vertex(solved_vertices, corners)[vertices]]
        joints = groups.present(shared, len(linked.sources))[linked.corner_vertices]
        stitches = self.with_originals(current.stitches())
        self._joints = self.with_originals(joints) & ~stitches
        pins = self.with_originals(surface.pinned)
        self.pinned_corners = PinnedCorners(pins, stitches | self._joints)

    def solve(self, solve: Callable[[PinnedCorners], UVResult], progress: Progress) -> UVResult:
        """Run `solve` on `charts`, and extend its result to the whole selection.

        The artist did not ask for the joints to be pinned. An island that has no flip-free map with
        them, as when two coincide, is solved again without.
        """
        charts, faces = self.charts, self.current.surface.corner_faces()
        if not charts.count:
            return self._for_selection(UVResult.unchanged(self.current.surface), progress)
        detached = np.zeros(charts.count, dtype=bool)
        while True:
            try:
                result = solve(self.pinned_corners)
                break
            except ForcedFlips as error:
                forced = charts.faces_in(charts.islands_of(np.array(error.faces)))
                stitches = self.pinned_corners.stitches
                if not (released := self._joints & stitches & forced[faces]).any():
                    raise
                self.pinned_corners = replace(self.pinned_corners, stitches=stitches & ~released)
                detached |= charts.islands_of(faces[released])
        if count := int(detached.sum()):
            warning = f"To avoid flips, {counted(count, 'island')} had to be detached."
            result = replace(result, warnings=(*result.warnings, warning))
        return self._for_selection(result, progress)

    def with_originals(self, corners: Bools) -> Bools:
        """(c,) these corners, and the originals of which they are copies."""
        return corners | groups.present(self.originals[corners], len(corners))

    def _with_copies(self, uvs: StoredUVs) -> StoredUVs:
        """(c, 2) the UVs of a solve of `charts`, with each copy given its original's.

        A solve welds the gaps that Blender ignores. Corners that it only welded keep their old UVs.
        """
        charts, before = self.charts, self.current.surface.uvs
        if not charts.count:
            return before
        representatives = charts.per_vertex(charts.corners, charts.corners)[charts.corner_vertices]
        pinned = self.pinned_corners.pins | self.pinned_corners.stitches
        unmoved = (uvs == before[representatives]).all(axis=1) | pinned
        return np.where(unmoved[:, None], before, uvs)[self.originals]

    def repaired_rounding(self, uvs: StoredUVs, faces: Bools, progress: Progress) -> StoredUVs:
        """(c, 2) the UVs, with any flip in these solved faces (f,) or their copies repaired.

        A copy's quads may be split along their other diagonals, and a kept gap can flip a sliver.
        """
        selection = replace(self.current.surface, selected=faces[self._original_faces])
        mirrored = self.current.mirrored
        return repair_rounding(selection, uvs, mirrored=mirrored, exactly=False, progress=progress)

    def _for_selection(self, result: UVResult, progress: Progress) -> UVResult:
        current, surface = self.current, self.current.surface
        solved = self.charts.face_islands >= 0
        uvs = self.repaired_rounding(self._with_copies(result.uvs), solved, progress)
        signed = surface.selected & ~current.exempt
        mirrored = current.mirrored & signed
        flipped = current.split.charts.faces_of(current.split.opposed) & signed
        collapsed = current.collapsed & surface.selected
        two_sided = current.two_sided & surface.selected
        return replace(
            result,
            uvs=uvs,
            cuts=split_edges(self._source, surface, result.cuts),
            face_islands=result.face_islands[self._original_faces],
            repaired=max(result.repaired, int(flipped.sum())),  # the first counts wound faces too
            mirrored=mirrored,
            spared=DeliberateCounts(
                int(mirrored.sum()), int(collapsed.sum()), int(two_sided.sum())
            ),
        )

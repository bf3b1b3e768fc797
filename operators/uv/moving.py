"""The base of the tools that move UVs."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import bpy
from bpy.types import Context

from ...bridge.objects import object_mode
from ...solver.runtime.progress import Progress
from ...solver.uv.settings import margin_for_resampling
from .base import UVOperator, UVTask
from .keeping import KeptTextures, stored_textures
from .textures import EncodedImages

if TYPE_CHECKING:
    from ...solver.arrays import Bools, Ints
    from ...solver.uv.islands.surface import Surface
    from ...solver.uv.results import UVResult


class _Run(NamedTuple):
    """What a tool left behind, as the same tool would read it now."""

    task: UVTask
    result: "UVResult"

    def has_left(self, surface: "Surface") -> bool:
        """Whatever its images, which it may have replaced."""
        return self.task.surface.equals(replace(surface, texels=None, merged_materials=None))


# The last run of each tool, since the last change that any of them made.
_last_runs: dict[type, _Run] = {}

# For Unwrap as You Mark: the seams (e,) that the UVs of each mesh in Edit Mode are for, by its
# `session_uid`. A mesh with no entry has the UVs for its present seams.
unwrapped_seams: "dict[int, Bools]" = {}


class MovingOperator(UVOperator):
    """A tool that keeps the textures or names those that it spoils, by Keep Textures.

    A search or a descent that starts from its own result would move a little each time. So a tool
    that finds just what it left, with the same options, changes nothing.
    """

    in_layout = False  # whether it moves some islands among others, whose texels are to stay

    def read_task(self, context: Context) -> UVTask:
        """What `moved` is given. This sets `reading`."""
        return super().read(context)

    @staticmethod
    def moved(task: Any, progress: Progress) -> "UVResult":
        """The work."""
        raise NotImplementedError

    def reads_own_result(self, task: UVTask) -> bool:
        """Whether what it writes can affect its next run."""
        return True

    def kept_textures(self, context: Context, group: str) -> KeptTextures | None:
        """After `read_task`."""
        if not (owner := self.options_owner(context)).keep_textures:
            return None
        return KeptTextures.of(owner, self.reading, group)._replace(patches=self.in_layout)

    def within_layout(self, task: Any) -> Any:
        """The task of a run inside a finished layout. `reading` then selects all that it may write.

        That is whole objects, or their other faces would keep the old materials.
        """
        import numpy as np

        surface, self.in_layout = task.surface, True
        objects = np.isin(surface.face_objects, surface.face_objects[surface.selected])
        has_map = np.array([source.uv_map is not None for source in self.reading.sources])
        objects |= task.settings.make_room & has_map[surface.face_objects]
        self.reading = replace(self.reading, surface=replace(surface, selected=objects))
        # An island that stayed on another could not keep a texture of its own.
        is_kept = self.options_owner(bpy.context).keep_textures
        return task._replace(
            settings=replace(task.settings, stacks="separate" if is_kept else "keep")
        )

    def spoils_images(self, result: "UVResult") -> bool:
        """Whether images fitted the UVs that it has moved."""
        return True

    def read(self, context: Context) -> tuple[Any, KeptTextures | None]:  # type: ignore[override]
        task = self.read_task(context)
        if (kept := self.kept_textures(context, task.settings.group)) is not None:
            margin = margin_for_resampling(task.settings.margin, kept.plan.size)
            surface = kept.plan.described(task.surface, task.settings)
            task = task._replace(surface=surface, settings=replace(task.settings, margin=margin))
        self._task = task if self.reads_own_result(task) else None
        return task, kept

    @classmethod
    def solve(  # type: ignore[override]
        cls, work: tuple[Any, KeptTextures | None], progress: Progress
    ) -> "tuple[UVResult, EncodedImages | None]":
        task, kept = work
        last = _last_runs.get(cls)
        if last and last.task.settings == task.settings and last.has_left(task.surface):
            result = _repeated(last.result, task.surface.seams)
        else:
            result = cls.moved(task, progress)
        return result, kept and kept.resampled(result.uvs, progress)

    def store_result(self, context: Context, result: "UVResult") -> "Surface":
        """Write it to the meshes, which are out of Edit Mode. Returns what they then hold."""
        surface = self.reading.surface
        cuts = result.cuts if getattr(self, "mark_seams", False) else result.cuts[:0]
        self.store(context, result.uvs, cuts)
        if len(cuts):
            for source in self.reading.sources:
                unwrapped_seams.pop(source.find().data.session_uid, None)
        seams = surface.seams.copy()
        seams[cuts] = True
        return replace(surface, uvs=result.uvs, seams=seams)

    def write(self, context: Context, solved: "tuple[UVResult, EncodedImages | None]") -> str:
        from ...bridge.textures.rewiring import require_unchanged

        result, images = solved
        with object_mode(context):
            if images is not None:
                require_unchanged(self.reading, images.plan)
            stored = self.store_result(context, result)
            notes, warnings = list[str](), list[str]()
            if images is not None or self.spoils_images(result):
                notes, warnings = stored_textures(context, self.reading, result.uvs, images)
        if not stored.equals(self.reading.surface):
            _last_runs.clear()
        if (task := getattr(self, "_task", None)) is not None and not result.stopped:
            left = replace(stored, selected=task.surface.selected)
            _last_runs[type(self)] = _Run(task._replace(surface=left), result)
        line = ". ".join([self.summary(result), *notes])
        warnings = [*self.remembered_warnings(result), *warnings]
        if not (warnings and self.in_layout):
            return self.with_warnings(line, warnings)
        return self.with_warnings(line, warnings, _moved_faces(self.reading.surface, result))


def _moved_faces(surface: "Surface", result: "UVResult") -> "Ints":
    import numpy as np

    return np.unique(surface.corner_faces()[(result.uvs != surface.uvs).any(axis=1)]).astype(int)


def _repeated(result: "UVResult", seams: "Bools") -> "UVResult":
    """A run's result as the next one's: it repairs nothing, nor cuts what are now seams (e,)."""
    done = [text for text, _, edges in result.findings if edges is not None and seams[edges].all()]
    return replace(
        result,
        cuts=result.cuts[~seams[result.cuts]],
        repaired=0,
        warnings=tuple(text for text in result.warnings if text not in done),
        findings=tuple(each for each in result.findings if each.message not in done),
    )


@bpy.app.handlers.persistent
def unregister(*_: Any) -> None:
    _last_runs.clear()


HANDLERS = {"load_pre": unregister}

"""Fit Clothes and Push Out: garments on another shape of their body, or lifted out of it."""

from typing import TYPE_CHECKING, NamedTuple

from bpy.props import FloatProperty, StringProperty
from bpy.types import Context, Object

from ...bridge.deform import record
from ...bridge.deform.settings import BODY_TARGET, CLEARANCE, LOOSENESS
from ...solver.errors import UserError, quoted_names
from ...solver.runtime.progress import Progress
from ..uv import notices
from .base import MeshSolve

if TYPE_CHECKING:
    from ...bridge.deform.clothes import ClothesInput
    from ...solver.deform.clothes.tools import FittedShape


class ClothesTask(NamedTuple):
    clothes: "ClothesInput"
    looseness: float
    clearance: float | None = None


class ClothesSolve(MeshSolve):
    """A solve for the selected garments on the active body, which is only read."""

    can_accept = False

    def choose_objects(self, context: Context) -> tuple[Object, list[Object]]:
        """The body, and all that is selected."""
        from ...bridge.deform.clothes import require_object_mode

        require_object_mode(context)
        notices.begin(self)
        objects = context.view_layer.objects
        self.uid = self.chosen("object", lambda: objects.active.session_uid)
        uids = self.chosen("selection", lambda: [obj.session_uid for obj in objects.selected])
        body = record.find_again(self.uid)
        self.object_name = body.name
        context.view_layer.update()
        return body, [record.find_again(uid) for uid in uids]

    @staticmethod
    def solve(task: ClothesTask, progress: Progress) -> tuple["ClothesInput", list["FittedShape"]]:
        from ...solver.deform.clothes.tools import fit_clothes

        body, garments, shapes, *_ = task.clothes
        if not shapes:
            return task.clothes, []
        fits = fit_clothes(body, garments, shapes, task.looseness, progress, task.clearance)
        return task.clothes, fits


class FLIPFREE_OT_fit_clothes(ClothesSolve):
    """Fit the selected garments to another shape of the active body, or to all its shape keys"""

    bl_idname = "flipfree.fit_clothes"
    bl_label = "Fit Clothes"
    verb = "fit clothes to"

    target: StringProperty(**BODY_TARGET, options={"SKIP_SAVE"})
    looseness: FloatProperty(**LOOSENESS)

    def read(self, context: Context) -> ClothesTask:
        from ...bridge.deform.clothes import read_for_keys, read_for_target

        body, selected = self.choose_objects(context)
        if self.target:
            return ClothesTask(
                read_for_target(context, body, selected, self.target), self.looseness
            )
        return ClothesTask(read_for_keys(body, selected), self.looseness)

    def write(self, context: Context, result: tuple["ClothesInput", list["FittedShape"]]) -> str:
        from ...bridge.deform import fitted_keys
        from ...bridge.deform.clothes import unchanged_garments

        clothes, fits = result
        objects, names = unchanged_garments(context, clothes), [s.name for s in clothes.shapes]
        for obj in objects:
            fitted_keys.require_readable(obj)
        if self.target:
            for obj, offsets in zip(objects, fits[0].offsets, strict=True):
                fitted_keys.write_target_key(obj, names[0], offsets)
        elif kept := [*clothes.kept, *self._write_keys(objects, names, fits)]:
            why = "as they are edited, locked or made otherwise. To fit one, delete it"
            notices.warn(self, f"Kept the garments' keys {quoted_names(kept)}, {why}", objects)
        if not fits:
            return "The garments have keys for all of the body's, so nothing was changed"
        worst = max(range(len(fits)), key=lambda k: fits[k].poking)
        verdict = "the body pokes through nowhere new"
        if count := fits[worst].poking:
            verdict = f"{count} more triangles are in the body"
            verdict += f' in "{names[worst]}", the worst' * (len(names) > 1)
        shapes = f'"{names[0]}"' if len(names) == 1 else f"{len(names)} shape keys"
        garments = quoted_names([obj.name for obj in objects])
        return f"Fitted {garments} to {shapes}: {verdict}, {self.seconds:.1f} s"

    def _write_keys(
        self, objects: list[Object], names: list[str], fits: list["FittedShape"]
    ) -> list[str]:
        """Returns the names that some garment has a key of the artist's for."""
        from ...bridge.deform.fitted_keys import takes_key, write_following_key

        keys, kept = record.find_again(self.uid).data.shape_keys, []
        if keys is None or any(name not in keys.key_blocks for name in names):
            raise UserError("The body's shape keys changed during the solve: nothing was written")
        for name, fit in zip(names, fits, strict=True):
            for obj, offsets in zip(objects, fit.offsets, strict=True):
                if takes_key(obj, keys.key_blocks[name]):
                    write_following_key(obj, keys.key_blocks[name], offsets)
                elif name not in kept:
                    kept.append(name)
        return kept


class FLIPFREE_OT_push_out(ClothesSolve):
    """Lift the selected garments out of the active body, smoothly"""

    bl_idname = "flipfree.push_out"
    bl_label = "Push Out"
    verb = "push clothes out of"

    clearance: FloatProperty(**CLEARANCE)
    looseness: FloatProperty(**LOOSENESS)

    def read(self, context: Context) -> ClothesTask:
        from ...bridge.deform.clothes import is_pushed, read_for_push

        clothes = read_for_push(*self.choose_objects(context))
        if is_pushed(clothes, (self.clearance, self.looseness)):
            clothes = clothes._replace(shapes=[])
        return ClothesTask(clothes, self.looseness, self.clearance)

    def write(self, context: Context, result: tuple["ClothesInput", list["FittedShape"]]) -> str:
        from ...bridge.deform.clothes import unchanged_garments, write_push

        clothes, fits = result
        if not fits:
            return "These garments have been pushed out already, so nothing was changed"
        objects, count = unchanged_garments(context, clothes), fits[0].crossing
        write_push(objects, clothes.body, fits[0].offsets, (self.clearance, self.looseness))
        verdict = f"{count} triangles are still in" if count else "nothing is in"
        garments = quoted_names([obj.name for obj in objects])
        return f"Pushed out {garments}: {verdict} the body, {self.seconds:.1f} s"


CLASSES = [FLIPFREE_OT_fit_clothes, FLIPFREE_OT_push_out]

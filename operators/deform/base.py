"""Base classes of the deformation operators."""

from functools import partial

from bpy.types import Context, Object, Operator

from ...bridge.deform import record
from ...solver.errors import InputError, UserError
from ..background import BackgroundOperator, InstantOperator


class ActiveMeshPoll(Operator):
    """A tool that needs an active mesh object."""

    takes_overrides = False  # whether it works on a library override, whose mesh is linked

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Select the mesh to deform")
        obj = context.view_layer.objects.active
        return obj is not None and obj.type == "MESH"


class MeshSolve(ActiveMeshPoll, BackgroundOperator):
    """A solve on the active mesh. Its `read` starts with `self.choose_object(context)`."""

    verb: str  # as in 'Cannot bind "Body": ...'

    def choose_object(self, context: Context) -> Object:
        """The active mesh object. Its `session_uid` is kept in `self.uid` for `write`."""
        find = partial(record.active_mesh_object, context, self.takes_overrides)
        self.uid = self.chosen("object", lambda: find().session_uid)
        obj = record.find_again(self.uid)
        self.object_name = obj.name
        return obj

    def explain(self, context: Context, error: InputError) -> str:
        if isinstance(error, UserError):
            return str(error)
        return f'Cannot {self.verb} "{self.object_name}": {error}'


class MeshEdit(ActiveMeshPoll, InstantOperator):
    """A change to the active mesh that needs no solve."""

    bl_options = {"UNDO"}

    def change(self, obj: Object) -> None:
        """Make the change, in Object Mode. Raise any `UserError` before changing anything."""
        raise NotImplementedError

    def run(self, context: Context) -> None:
        uid = record.active_mesh_object(context, self.takes_overrides).session_uid
        with record.changing(context, uid) as obj:
            self.change(obj)

"""The base of the tools that compute UVs: reading, writing and reporting."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from bpy.types import Context, Event, Operator

from ...bridge.objects import object_mode, request_full_undo_step
from ...bridge.uv import options
from ...solver.errors import InputError, UserError
from ...solver.uv.islands.errors import ForcedFlips, NoRoom, UVError, counted
from ...solver.uv.settings import UVSettings
from ..background import BackgroundOperator, report_error
from ..redo import is_redo
from ..stretch import percent_stretch
from . import forms, notices

if TYPE_CHECKING:
    from ...bridge.uv.read import ReadOptions, SurfaceData
    from ...solver.arrays import Ints, StoredUVs
    from ...solver.uv.islands.surface import Surface
    from ...solver.uv.results import UVResult


class UVTask(NamedTuple):
    """What `solve` is given."""

    surface: "Surface"
    settings: UVSettings


class UVModePoll(Operator):
    """A tool for Object Mode, and for Edit Mode on a mesh."""

    @classmethod
    def poll(cls, context: Context) -> bool:
        cls.poll_message_set("Switch to Object Mode, or to Edit Mode on a mesh")
        return context.mode in {"OBJECT", "EDIT_MESH"}


class UVOperator(UVModePoll, BackgroundOperator):
    """A tool whose `solve` takes a `UVTask`.

    `invoke` takes unset options from the panel's settings; a script's call keeps their defaults.
    """

    verb: ClassVar[str]  # as in 'Cannot unwrap "Body"'
    redo_options: ClassVar[str] = ""  # those that its redo panel shows, if it has them
    needs_uvs: ClassVar[bool] = True
    aliases: ClassVar[tuple[str, ...]] = ()  # arguments that are not the options of their names

    if TYPE_CHECKING:  # Blender evaluates the annotations of an operator
        reading: SurfaceData
        _first_reading: SurfaceData

    def invoke(self, context: Context, event: Event) -> set[str]:
        try:
            settings = options.panel_settings(context)
        except UserError as error:
            return report_error(self, str(error))
        for name, value in options.option_values(settings).items():
            is_own = hasattr(self.properties, name) and name not in self.aliases
            if is_own and not self.properties.is_property_set(name):
                setattr(self.properties, name, value)
        return super().invoke(context, event)

    def read(self, context: Context) -> UVTask:
        from ...bridge.uv.read import read_again, read_selection

        notices.begin(self)
        values = options.option_values(owner := self.options_owner(context))
        wanted = self.read_options(values)
        if not is_redo(self) or not hasattr(self, "_first_values"):
            self._first_values, self._redone = values, set[str]()
        self._redone |= {name for name in values if values[name] != self._first_values[name]}
        if is_redo(self) and hasattr(self, "reading"):
            self.reading = read_again(context, self._first_reading, wanted)
        else:
            self.reading = read_selection(context, wanted, needs_uvs=self.needs_uvs)
        self._first_reading = self.reading
        return UVTask(self.reading.surface, options.solver_settings(context, owner))

    def options_owner(self, context: Context) -> Any:
        """What has the tool's options."""
        return self

    def read_options(self, values: dict[str, Any]) -> "ReadOptions":
        """How to read the meshes, under these options."""
        from ...bridge.uv.read import ReadOptions

        return ReadOptions.from_values(values)

    def draw(self, context: Context) -> None:
        forms.draw_options(self.layout, self, context, self.redo_options.split())

    def store(self, context: Context, uvs: "StoredUVs | None", seams: "Ints | None") -> None:
        """Write any UVs, and mark any edges as seams, on the meshes that were read."""
        from ...bridge.uv.write import write_uvs

        with object_mode(context):
            write_uvs(self.reading, uvs, seams)
        for name in getattr(self, "_redone", ()):  # the redo panel's values hold for the next click
            setattr(context.scene.flipfree_unwrap, name, getattr(self, name))
        if any(source.find().mode != "EDIT" for source in self.reading.sources):
            request_full_undo_step()  # the artist may have begun to edit another object

    def remembered_warnings(self, result: "UVResult") -> list[str]:
        """Its warnings. Those about certain faces name their objects, and can select them."""
        names, sources = self.reading.names, self.reading.sources
        found = {
            text: notices.Notice(f"{names(faces.tolist())}: {text}", sources, faces, edges)
            for text, faces, edges in result.findings
        }
        notices.remember(self, *found.values())
        return [found[text].message if text in found else text for text in result.warnings]

    def with_warnings(
        self, line: str, warnings: Sequence[str], faces: "Ints | tuple[()]" = ()
    ) -> str:
        """The line for `write` to return; or nothing, once it has been reported with warnings.

        Those stay in the panel, which can select these faces, or else the objects.
        """
        if not warnings:
            return line
        notices.remember(
            self, *(notices.Notice(text, self.reading.sources, faces) for text in warnings)
        )
        self.report({"WARNING"}, ". ".join([line, *(text.rstrip(".") for text in warnings)]))
        return ""

    def summary(self, result: "UVResult") -> str:
        """The one-line report."""
        parts = [*self.figures(result), f"{self.seconds:.2f} s"]
        line = f"{self.bl_label}{' (stopped early)' * result.stopped}: {', '.join(parts)}"
        is_shared = result.coverage is not None and getattr(self, "group", "") == "NONE"
        is_shared &= not getattr(self, "merge_textures", False)
        if is_shared and self.reading.has_different_images:
            line += ". The materials have different images: set Images to Per Material to fill each"
        if result.coverage is not None and (held := result.pinned_islands(self.reading.surface)):
            line += (
                f". Pins hold {counted(held, 'island')}, which limits the packing: see Clear Pins"
            )
        return line

    def figures(self, result: "UVResult") -> list[str]:
        """What the report says of the result."""
        parts = [counted(result.islands, "island"), "0 flipped"]
        if result.repaired:
            parts[1] += f" (was {result.repaired:,})"
        if len(result.cuts):
            parts.append(f"{counted(len(result.cuts), 'edge')} cut")
        return [
            *parts,
            f"stretch {percent_stretch(result.dirichlet)}",
            *self.packing_figures(result),
        ]

    @staticmethod
    def packing_figures(result: "UVResult") -> list[str]:
        """What the report says of the packing, if there was any."""
        if result.coverage is None:
            return []
        stacked = [f"{result.stacked:,} stacked"] * (result.stacked > 0)
        tiles = f" of {result.tiles} tiles" * (result.tiles > 1)
        return [*stacked, f"coverage {result.coverage:.1%}{tiles}"]

    def retry(self) -> tuple[str, dict[str, Any]]:
        """The operator and the arguments that would run the tool again."""
        name = self.bl_idname.removeprefix("FLIPFREE_OT_")
        return f"flipfree.{name}", self.as_keywords(ignore=tuple(options.VIEWS.values()))

    def explain(self, context: Context, error: InputError) -> str:
        if isinstance(error, UserError) or not hasattr(self, "reading"):
            return super().explain(context, error)
        faces = error.faces if isinstance(error, UVError) else []
        message = f"Cannot {self.verb} {self.reading.names(faces)}: {str(error).rstrip('.')}"
        if not faces:
            return message
        notice = notices.Notice(message, self.reading.sources, faces, None, True)
        if isinstance(error, NoRoom):
            notices.remember(self, notice._replace(retry=self.retry()))
            return f"{message}, or use Pack with Keep Textures in the panel"
        notices.remember(self, notice)
        if isinstance(error, ForcedFlips):
            try:
                notice.select(context)
            except UserError:  # edited meanwhile
                return message
            return f"{message}. The faces are selected"
        return f"{message}. Select Problem Faces, in the Flip-Free panel, shows where"

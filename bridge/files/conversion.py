"""Pass a file that cannot be patched through Blender's importer and exporter, to one that can."""

import tempfile
from pathlib import Path

import bpy

from ...batch.formats.errors import warn
from .operations import call, load


def convert(path: Path, scratch: Path, reason: str) -> Path:
    """A .ply or a .glb in `scratch`, with a warning that lists what it has lost."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    if path.suffix.lower() == ".ply":
        lost = "its comments, its precision, and all properties but colours and UVs"
        load(bpy.ops.wm.ply_import, path)
        call(bpy.ops.wm.ply_export, converted := folder / path.name)
    else:
        lost = (
            "its copyright, its tangents, the exact keys of its animations, the order of its "
            "vertices, and the extensions that Blender does not know"
        )
        load(bpy.ops.import_scene.gltf, path, disable_bone_shape=True)
        # Before that option, the importer always added a mesh to draw bones with.
        for armature in (obj for obj in bpy.data.objects if obj.pose):
            bpy.data.batch_remove({bone.custom_shape for bone in armature.pose.bones} - {None})
        kept = {f"export_{name}": True for name in ("attributes", "extras", "cameras", "lights")}
        call(bpy.ops.export_scene.gltf, converted := folder / f"{path.stem}.glb", **kept)
    warn(f"{reason}, so Blender has converted it. That loses {lost}")
    return converted

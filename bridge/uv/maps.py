"""A mesh's UV maps: which one renders, and adding one without disturbing the others."""

from bpy.types import Mesh, Object

from ...solver.errors import UserError

MAX_MAPS = 8
_MAX_NAME_BYTES = 63


def rendered_map(mesh: Mesh) -> str:
    """The name of the map that materials read unless they choose; empty if there is none."""
    return next((layer.name for layer in mesh.uv_layers if layer.active_render), "")


def pins_attribute(uv_map: str | None) -> str:
    """The name of the attribute that holds a UV map's pins."""
    return f".pn.{uv_map}"


def has_pins(obj: Object) -> bool:
    """Whether its active map may have any. This reads no array, so it is safe while drawing."""
    layer = obj.data.uv_layers.active
    return layer is not None and pins_attribute(layer.name) in obj.data.attributes


def require_room(obj: Object, purpose: str) -> None:
    """Refuse a mesh that cannot have one more map."""
    if len(obj.data.uv_layers) >= MAX_MAPS:
        raise UserError(f'"{obj.name}" has no room for another UV map {purpose}. Remove one')


def require_writable(obj: Object, name: str) -> None:
    """Refuse a map that the mesh neither has nor can get."""
    if name in obj.data.uv_layers:
        return
    require_room(obj, f'called "{name}"')
    if name in obj.data.attributes or name in obj.vertex_groups:
        raise UserError(f'"{obj.name}" has an attribute called "{name}". Name the UV map otherwise')
    if len(name.encode()) > _MAX_NAME_BYTES:
        raise UserError(f'The name "{name}" is too long for a UV map. Shorten it')


def add_map(mesh: Mesh, name: str | None) -> str:
    """Returns its name, which Blender makes unique. The active and the rendered map stay."""
    layers = mesh.uv_layers
    active, rendered = layers.active.name if layers.active else "", rendered_map(mesh)
    added = str(layers.new(name=name or "UVMap", do_init=False).name)
    layers.active = layers[active or added]
    layers[rendered or added].active_render = True
    return added

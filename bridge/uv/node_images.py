"""The images in a material's nodes. Importing this loads nothing heavy, so panels may."""

from bpy.types import Image, NodeTree, Object


def images_in(tree: NodeTree | None) -> list[Image]:
    """Those of the active node first, and those inside groups too."""
    found = []
    for node in [] if tree is None else filter(None, [tree.nodes.active, *tree.nodes]):
        if node.type == "TEX_IMAGE" and node.image:
            found.append(node.image)
        elif node.type == "GROUP":
            found += images_in(node.node_tree)
    return found


def has_images(obj: Object) -> bool:
    """Whether any of the object's materials has one."""
    return any(slot.material and images_in(slot.material.node_tree) for slot in obj.material_slots)

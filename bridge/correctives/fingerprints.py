"""Which keys are still as Correct Pose wrote them. Any other may hold the artist's work."""

import hashlib

from bpy.types import Object, ShapeKey

from ...solver.errors import UserError
from ..deform import shapes
from . import drivers

PROPERTY, FORMAT = "flipfree_correctives", 1


def is_untouched(obj: Object, key: ShapeKey) -> bool:
    """Whether the key's shape, vertex group and driver are those that were recorded."""
    return _digest(obj, key) in recorded(obj)


def record(obj: Object, written: list[ShapeKey]) -> None:
    """Add these keys, and forget those that are gone or changed."""
    if (keys := obj.data.shape_keys) is not None and (written or PROPERTY in keys):
        kept = [key for key in keys.key_blocks if key in written or is_untouched(obj, key)]
        digests = " ".join(_digest(obj, key) for key in kept)
        keys[PROPERTY] = {"format": FORMAT, "digests": digests}


def recorded(obj: Object) -> list[str]:
    """The digests of the keys that were written. Raises if a newer version stored them."""
    stored = obj.data.shape_keys.get(PROPERTY) if obj.data.shape_keys else None
    if stored is not None and stored["format"] > FORMAT:
        raise UserError(f'The keys of "{obj.name}" are from a newer Flip-Free: update the add-on')
    return stored["digests"].split() if stored else []


def _digest(obj: Object, key: ShapeKey) -> str:
    digest = hashlib.sha256(shapes.read_shape(obj.data, key).astype("<f4").tobytes())
    driver = drivers.driver_of(key)
    digest.update(repr((key.vertex_group, driver and driver.expression)).encode())
    return digest.hexdigest()[:16]

"""Which keys are still as a tool wrote them. Any other may hold the artist's work.

To tell an untouched key, the shape keys' custom property `flipfree_correctives` holds the `format`,
1, and `keys`: JSON with each key's vertex group, expression and a checksum of its offsets, as they
were written. So modelling on the basis, or Push Out, leaves a key untouched.
"""

import json

from bpy.types import Object, ShapeKey

from ...solver.errors import UserError
from ..deform import fitted_keys, written_keys
from . import drivers

PROPERTY, FORMAT = "flipfree_correctives", 1

Fingerprint = tuple[list[str], list[float]]  # a key's `_settings`, and its checksum


def is_untouched(obj: Object, key: ShapeKey) -> bool:
    """Whether the key's shape, vertex group and driver are those that were recorded.

    So is one that Fit Clothes made to follow a corrective of the body.
    """
    if written_keys.leader_of(key) is not None:
        return not key.vertex_group and fitted_keys.is_replaceable(obj, key)
    settings = _settings(key)
    known = [checksum for own, checksum in recorded(obj) if own == settings]
    return bool(known) and written_keys.has_checksum(obj, key, known)


def record(obj: Object, written: list[ShapeKey]) -> None:
    """Add these keys, and forget those that are gone or changed."""
    if (keys := obj.data.shape_keys) is not None and (written or PROPERTY in keys):
        kept = [key for key in keys.key_blocks if key in written or is_untouched(obj, key)]
        found = [(_settings(key), written_keys.checksum(obj, key)) for key in kept]
        keys[PROPERTY] = {"format": FORMAT, "keys": json.dumps(found)}


def recorded(obj: Object) -> list[Fingerprint]:
    """Those of the keys that were written. Raises if a newer version stored them."""
    stored = obj.data.shape_keys.get(PROPERTY) if obj.data.shape_keys else None
    if stored is not None and stored["format"] > FORMAT:
        raise UserError(f'The keys of "{obj.name}" are from a newer Flip-Free: update the add-on')
    return json.loads(stored.get("keys", "[]")) if stored else []


def _settings(key: ShapeKey) -> list[str]:
    driver = drivers.driver_of(key)
    return [key.vertex_group, driver.expression if driver else ""]

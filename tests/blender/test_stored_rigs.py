"""What earlier releases stored must keep working. Never write these files again."""

import bpy
import numpy as np
import pytest

from tests.support import ROOT, rigs, scene

pytestmark = pytest.mark.usefixtures("blender")


def test_format_1():
    """A limb, scaled 1.5 times in y, with a handle at each end; the top one is moved by 1 in x."""
    with bpy.data.libraries.load(str(ROOT / "tests/data/rig_format_1.blend")) as (stored, wanted):
        wanted.objects = stored.objects
    for obj in wanted.objects:
        bpy.context.scene.collection.objects.link(obj)
    obj = bpy.data.objects["Limb"]
    assert obj.data["flipfree_binding"]["format"] == obj.flipfree_rig.format == 1
    rest, (bottom, top) = scene.positions(obj) * (1, 1.5, 1), rigs.ends(obj)
    assert np.allclose((rigs.seen(obj) - rest)[top], (1, 0, 0), atol=1e-5)
    assert np.allclose(rigs.seen(obj)[bottom], rest[bottom], atol=1e-5)

    obj.flipfree_rig.handles[0].target.location.x += 1
    assert np.allclose(rigs.seen(obj) - rest, (1, 0, 0), atol=2e-3)

"""Fit Clothes in a real window: the fit as one undo step."""

import bpy

from tests.support import clothes, scene
from tests.support.window import scenario


@scenario
def test_a_garment_is_fitted_and_undone(ui):
    points, faces = clothes.trunk()
    scene.add_object(clothes.swollen(points), faces, "Heavy")
    top = scene.add_object(*clothes.sleeve(0.156, 0.5, 1.1), "Top")
    scene.select_only(scene.add_object(points, faces, "Body"), top)
    ui.checkpoint()
    yield from ui.move(ui.centre())
    ui.invoke(bpy.ops.flipfree.fit_clothes, target="Heavy")
    yield from ui.finish()
    assert clothes.radii(scene.positions(bpy.data.objects["Top"], evaluated=True)).max() > 0.21
    yield from ui.press("Z", ctrl=True)
    assert bpy.data.objects["Top"].data.shape_keys is None

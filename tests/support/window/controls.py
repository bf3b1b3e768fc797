"""The controls that the add-on's panels draw."""

import bpy


class _Drawing:
    """A panel, menu or operator as its `draw` sees it, but with another layout."""

    def __init__(self, cls, layout):
        self._cls, self.layout = cls, layout

    def __getattr__(self, name):
        member = self._cls.__name__ if name == "bl_idname" else getattr(self._cls, name)
        return member.__get__(self) if callable(member) else member


class _Listing:
    """A real layout that also lists what is put in it. `UILayout.introspect` crashes 5.2."""

    def __init__(self, layout, found):
        vars(self).update(_layout=layout, _found=found)

    def __setattr__(self, name, value):
        setattr(self._layout, name, value)

    def __getattr__(self, name):
        def call(*given, **named):
            if name in ("prop", "prop_search"):
                choices = given[0].bl_rna.properties[given[1]] if named.get("expand") else None
                self._found.extend([given[1]] * (len(choices.enum_items) if choices else 1))
            elif name in ("operator", "menu", "popover", "template_list"):
                self._found.append(given[0] if given else named["panel"])
            made = getattr(self._layout, name)(*given, **named)
            return _Listing(made, self._found) if isinstance(made, bpy.types.UILayout) else made

        return call


def controls(layout, draw):
    """The operators, properties and menus that `draw(layout)` shows, by name."""
    draw(_Listing(layout.column(), found := []))
    return found


def drawn(cls, layout):
    """The controls of one panel or menu, with those in its header."""

    def draw(column):
        for name in "draw_header_preset", "draw":
            if hasattr(cls, name):
                getattr(_Drawing(cls, column.column()), name)(bpy.context)

    return controls(layout, draw)


def sidebar(layout, is_open, parent=""):
    """The editor's panels, by name, with their controls. `is_open(panel)` chooses those to draw."""
    found = {}
    for name in (name for name in dir(bpy.types) if name.startswith("FLIPFREE_PT_")):
        panel = getattr(bpy.types, name)
        place = panel.bl_space_type, panel.bl_region_type, getattr(panel, "bl_parent_id", "")
        if place != (bpy.context.area.type, "UI", parent):
            continue
        if not hasattr(panel, "poll") or panel.poll(bpy.context):
            found[name] = drawn(panel, layout) if is_open(panel) else []
            found |= sidebar(layout, is_open, name) if is_open(panel) else {}
    return found


def is_open_at_first(panel):
    return "DEFAULT_CLOSED" not in getattr(panel, "bl_options", ())


def with_layout(ui, use, kind="VIEW_3D"):
    """Call `use(layout)` in a pop-up that shows nothing, and return its result."""
    results = []

    def draw(menu, context):
        results.append(use(menu.layout))

    with ui.inside(kind):
        bpy.context.window_manager.popover(draw)
    yield from ui.press("ESC")
    return results[0]

"""Tell the user what new UVs have spoilt."""

from ..solver.uv.textures.problems import first_few
from .formats.errors import warn
from .formats.readers import FileTexture
from .formats.textures import named_obstacles
from .task import FileTask


def report_stale(task: FileTask, readers: list[FileTexture]) -> list[str]:
    """Warn of these readers of the old UVs, and return the names of the images among them."""
    names = [each.name for each in readers if each.kind]
    if readers and task.keep_textures:
        warn(f"Left as it was, though the UVs have changed: {named_obstacles(readers)}")
        return names
    if names and task.command == "unflip":
        warn(f"These images no longer fit the faces that were moved: {first_few(names)}")
    elif names:
        warn(
            f"These images no longer fit the UVs: {first_few(names)}. "
            "Add --keep-textures to resample them"
        )
    if others := [each for each in readers if not each.kind]:
        warn(f"The new UVs may also change how it looks: {named_obstacles(others)}")
    return names

"""Whether wheels will load in a Blender that this machine cannot run, by what they declare."""

import zipfile
from email import message_from_bytes
from pathlib import Path

from packaging import tags
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import parse_wheel_filename

from .targets import NUMPY, PLATFORMS, Target, version
from .wheels import markers


def faults(target: Target, bundled: list[Path]) -> list[str]:
    """A sentence for each tag or requirement that the target's Blender and these do not meet."""
    parsed = {wheel: parse_wheel_filename(wheel.name) for wheel in bundled}
    present = {str(name): str(number) for name, number, _, _ in parsed.values()}
    found = ["NumPy is Blender's to bring."] if "numpy" in present else []
    present["numpy"] = NUMPY[target.python]
    for wheel, (_, _, _, own_tags) in parsed.items():
        if own_tags.isdisjoint(_tags(target)):
            found.append(f"{wheel.name} is for another Python or platform.")
        with zipfile.ZipFile(wheel) as archive:
            name = next(name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
            metadata = message_from_bytes(archive.read(name))
        if target.python not in SpecifierSet(metadata.get("Requires-Python", "")):
            found.append(f"{wheel.name} needs Python {metadata['Requires-Python']}.")
        for need in map(Requirement, metadata.get_all("Requires-Dist", [])):
            applies = not need.marker or need.marker.evaluate(markers(target))
            if applies and not (need.name in present and present[need.name] in need.specifier):
                found.append(f"{wheel.name} needs {need}.")
    return found


def _tags(target: Target) -> set[tags.Tag]:
    platforms = list(PLATFORMS[target.platform])
    if target.platform.startswith("macos"):
        _, major, minor, machine = platforms[0].split("_", 3)
        platforms = list(tags.mac_platforms((int(major), int(minor)), machine))
    abi = "cp" + target.python.replace(".", "")
    return set(tags.cpython_tags(version(target.python), [abi], platforms))

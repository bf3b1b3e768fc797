"""Build the zip that an artist drags into Blender."""

import json
import re
import tomllib
import zipfile
from pathlib import Path

from . import ROOT, manual, wheels
from .targets import Target, dotted

MANIFEST = ROOT / "blender_manifest.toml"
_NOT_SHIPPED = {"benchmarks", "tests", "tools"}


def sources() -> list[Path]:
    """The add-on's own files, relative to the root: modules, packages and licence."""
    packages = [path.parent for path in ROOT.glob("*/__init__.py")]
    files = [*ROOT.glob("*.py"), ROOT / "LICENSE"]
    files += [path for p in packages if p.name not in _NOT_SHIPPED for path in p.rglob("*.py")]
    return sorted(path.relative_to(ROOT) for path in files)


def manifest(target: Target, bundled: list[Path]) -> str:
    """The manifest, narrowed so that any Blender but the target's refuses to install it."""
    fields: dict[str, str | list[str]] = {"blender_version_min": f"{dotted(target.first)}.0"}
    if target.end:
        fields["blender_version_max"] = f"{dotted(target.end)}.0"  # the first that is refused
    fields["platforms"] = [target.platform]
    fields["wheels"] = [f"./wheels/{wheel.name}" for wheel in bundled]
    lines = "\n".join(f"{key} = {json.dumps(value)}" for key, value in fields.items())
    return re.sub(r"(?m)^(#.*\n)*blender_version_min = .*", lines, MANIFEST.read_text())


def build(target: Target, folder: Path, kernels: Path | None = None) -> Path:
    """Write the zip into `folder`, with any `kernels`. The same files give the same bytes."""
    bundled = wheels.fetch(target)
    version = tomllib.loads(MANIFEST.read_text())["version"]
    path = folder / f"flipfree-{version}-{target.name}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    with zipfile.ZipFile(partial, "w") as archive:
        _add(archive, MANIFEST.name, manifest(target, bundled).encode())
        for source in sources():
            _add(archive, source.as_posix(), (ROOT / source).read_bytes())
        for name, content in manual.files().items():
            _add(archive, name, content)
        for file in sorted(kernels.glob("*/*")) if kernels else ():
            _add(archive, f"kernels/{file.parent.name}/{file.name}", file.read_bytes())
        for wheel in bundled:
            _add(archive, f"wheels/{wheel.name}", wheel.read_bytes())
    return partial.replace(path)


def _add(archive: zipfile.ZipFile, name: str, content: bytes) -> None:
    entry = zipfile.ZipInfo(name)  # undated
    entry.external_attr = 0o100644 << 16
    entry.compress_type = zipfile.ZIP_STORED if name.endswith(".whl") else zipfile.ZIP_DEFLATED
    archive.writestr(entry, content)

"""The task for one file, and its report. Both are sent between processes as JSON."""

import re
from dataclasses import dataclass, field
from typing import Any
from unicodedata import category

from ..solver.uv.settings import ModelSettings

FileStatistics = dict[str, int | float | None]


@dataclass(frozen=True, kw_only=True)
class FileTask(ModelSettings):
    """The command line's options, for one file."""

    command: str  # a subcommand; or layers, which only lists those of a USD file
    source: str
    target: str  # the model to write; `check` writes none, and only names its picture after it
    settings: dict[str, Any] = field(default_factory=dict)  # of `UVSettings`
    uv_seams: bool = True
    per_object: bool = False
    overwrite: bool = False
    strict: bool = False
    picture: bool = False
    trace: bool = False
    lightmap: bool = False
    bake_from: str = ""  # the model whose look the output gets
    max_flipped: float = 0.0
    max_overlap: float = 0.0
    min_coverage: float = 0.0
    min_padding: float = 0.0
    allow_version_change: bool = False
    root: str = ""  # OUT, if that is a folder above the target's
    ledger: str = ""  # the folder that the batch's tasks share
    may_lack_meshes: bool = False  # as a layer of an asset may
    shares_layers: bool = True  # whether a layer is written once for all the models that use it
    sequence: str = ""  # tasks with the same run one after another

    @property
    def images(self) -> str:
        """Which faces share an image, as `UVSettings.group` says."""
        return self.settings.get("group", "none")


@dataclass(kw_only=True)
class Report:
    """One entry of `--json`. `figures` are statistics of the output as read back, or the input."""

    input: str
    ok: bool = False
    error: str | None = None
    warnings: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    stale_images: list[str] = field(default_factory=list)  # those that the new UVs do not fit
    figures: FileStatistics | None = None
    seconds: float = 0.0

    def line(self) -> str:
        """The report as human-readable text."""
        if not self.ok or self.figures is None:
            text = f"FAILED {self.input}: {self.error}"
        else:
            shown = [name for name in _SHOWN if self.figures.get(name) or name in _SHOWN[:2]]
            parts = [f"{name} {self.figures[name]:,}" for name in shown]
            if self.figures["distortion"] is not None:
                parts.append(f"distortion {self.figures['distortion']:.3f}")
            parts += [f"{name} {self.figures[name]:.0%}" for name in ("coverage", "resolution")]
            text = f"ok     {self.input}: {', '.join(parts)}, {self.seconds:.1f} s"
        notes = [f"warning: {warning}" for warning in self.warnings]
        lines = text, *notes, *(f"wrote {path}" for path in self.outputs)
        return "\n       ".join(map(printable, lines))


def printable(text: str) -> str:
    """With escapes for all that could break a line or steer a terminal."""
    kept = (
        k if k.isprintable() or category(k) == "Zs" else ascii(k)[1:-1] for k in encodable(text)
    )
    return "".join(kept)


def encodable(text: str) -> str:
    """With escapes for the bytes of a name that are not UTF-8, as in mat\\xe9riau.png."""
    return re.sub("[\udc80-\udcff]", lambda byte: f"\\x{ord(byte[0]) & 0xFF:x}", text)


_SHOWN = "islands", "flipped", "repaired", "overlapping", "mirrored", "stacked", "collapsed"

"""Number the loose parts of some sources and of their decimated copy, for an exploded bake."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ....arrays import Indices, cumsum
from ....geometry.components import components
from .inputs import BakeMesh, BakeSource


def with_loose_parts(
    sources: Sequence[BakeSource], copy: BakeMesh, welded: Indices, origins: Indices
) -> tuple[list[BakeSource], BakeMesh]:
    """`welded` (t, 3) is all the sources' triangles, and `origins` the row of each in the copy."""
    labels = components(int(welded.max()) + 1, welded[:, :2].ravel(), welded[:, 1:].ravel())[1]
    names, parts = np.unique(labels[welded[:, 0]], return_inverse=True)
    if len(names) == 1:
        return list(sources), copy
    own = np.split(parts, cumsum([len(each.slots) for each in sources[:-1]]))
    pairs = zip(sources, own, strict=True)
    numbered = [each._replace(mesh=replace(each.mesh, parts=numbers)) for each, numbers in pairs]
    return numbered, replace(copy, parts=parts[origins])

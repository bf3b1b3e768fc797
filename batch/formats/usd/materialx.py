"""The files that a MaterialX document names. USD's library need not be able to read it."""

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.parsers import expat

from ....solver.errors import UserError
from .. import links
from ..errors import read_file, require_depth


def is_materialx(file: Path) -> bool:
    return file.suffix.lower() == ".mtlx"


def named_files(document: Path) -> list[tuple[Path, str]]:
    """Each name of an image or an included document, and the folder that it is relative to."""
    found, documents, seen = [], [document], {document.resolve()}
    for each in documents:
        pending = [(_root(each), "", 0)]
        while pending:
            element, prefix, depth = pending.pop()
            require_depth(depth)
            prefix = element.get("fileprefix", prefix)  # it holds for all that is within
            pending += [(child, prefix, depth + 1) for child in element]
            if element.get("type") == "filename" and (value := element.get("value")):
                found.append((each.parent, prefix + value))
            elif element.tag == "xi:include" and (name := element.get("href")):
                if links.is_remote(name):
                    raise UserError(
                        f"It includes {name[:80]}, which is not a file on this computer"
                    )
                found.append((each.parent, name))
                file = links.find_relative(each.parent, name) or links.find(each.parent, name)
                if file and file.resolve() not in seen:
                    seen.add(file.resolve())
                    documents.append(file)
    return found


def _root(file: Path) -> ElementTree.Element:
    """Read as MaterialX reads it: with no namespaces, and with the < of <UDIM> in a value."""
    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    try:
        parser.Parse(re.sub(rb"<(UDIM|UVTILE)>", rb"&lt;\1>", read_file(file)), True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise UserError(f"{file.name} is truncated, damaged or not MaterialX ({error})") from error
    return builder.close()

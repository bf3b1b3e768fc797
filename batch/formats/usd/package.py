"""USDZ: a zip with no compression, whose first file is the root layer."""

import struct
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from ....solver.errors import UserError
from .. import links
from ..errors import damaged, require_memory, truncated

_ALIGNMENT = 64  # of each file's data
_LOCAL_HEADER, _PADDING_ID = 30, 0x1986
_MAX_MEMBERS = 65_535


def extract(package: Path, folder: Path) -> list[Path]:
    """Unpack into an empty folder, and list the files in their order."""
    try:
        # OpenUSD writes UTF-8 without the flag that says so.
        with zipfile.ZipFile(package, metadata_encoding="utf-8") as archive:
            members = [member for member in archive.infolist() if not member.filename.endswith("/")]
            if not 0 < len(members) <= _MAX_MEMBERS:
                raise damaged(f"it has {len(members):,} files")
            require_memory(sum(member.file_size for member in members), "its files")
            files = [folder / _checked(member.filename) for member in members]
            for member, file in zip(members, files, strict=True):
                file.parent.mkdir(parents=True, exist_ok=True)
                file.write_bytes(archive.read(member))
            return list(dict.fromkeys(files))
    except UserError:
        raise
    except UnicodeError as error:
        raise damaged("the name of a file in it is not UTF-8") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        with package.open("rb") as stream:
            if stream.read(2) != b"PK":
                raise UserError("The file is not USDZ: it is not a zip") from error
        if not zipfile.is_zipfile(package):
            raise truncated("its list of files is missing") from error
        raise damaged(f"its zip cannot be read ({error})") from error


def pack(folder: Path, first: list[Path], package: Path) -> None:
    """Pack a folder's tree, starting with these names."""
    found = sorted(file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
    with package.open("wb") as stream, zipfile.ZipFile(stream, "w") as archive:
        for name in dict.fromkeys([*first, *found]):
            member = zipfile.ZipInfo(name.as_posix())
            start = stream.tell() + _LOCAL_HEADER + len(member.filename.encode()) + 4
            padding = -start % _ALIGNMENT
            member.extra = struct.pack("<HH", _PADDING_ID, padding) + bytes(padding)
            archive.writestr(member, (folder / name).read_bytes())


def _checked(name: str) -> PurePosixPath:
    path = PurePosixPath(name.replace("\\", "/"))
    if not links.is_relative(name) or ".." in path.parts or ":" in name or not path.parts:
        raise UserError(f"The package has a file named {name!r}, which would lie outside it")
    return path

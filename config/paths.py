"""How outputs name files. They avoid absolute paths, which can reveal a user's name."""

import os
import re
from pathlib import Path

# Windows takes these for devices, whatever follows a dot.
_DEVICE = re.compile(r"(con|prn|aux|nul|(com|lpt)[\d¹²³]) *(\..*)?", re.IGNORECASE)


def not_a_device(name: str) -> str:
    """Return the name, with an underscore in front if Windows would refuse it."""
    return f"_{name}" if _DEVICE.fullmatch(name) else name


def leading_from(folder: Path, path: Path) -> str:
    """Return the relative path that opens `path` from `folder`."""
    # ".." leads out of the real folder, and not out of a link to it.
    real = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(real, folder.resolve())).as_posix()
    except ValueError:  # On Windows, no relative path leads to another drive.
        return path.as_posix()


def shown_name(name: str, folder: Path) -> str:
    """Return what results call the file that a scenario in `folder` calls `name`.

    An absolute path becomes a relative one. If that would pass through the root, and so
    spell out the whole path after all, only the file's own name is left.
    """
    path = Path(name)
    if not path.is_absolute():
        return name
    if path.parent.resolve().parts[:2] != folder.resolve().parts[:2]:
        return path.name
    return leading_from(folder, path)


def without_folders(message: str, folder: Path, names: set[str]) -> str:
    """Return `message` with files named as `shown_name` does.

    `names` are the absolute paths that the scenario in `folder` states.
    """
    for name in sorted(names, key=len, reverse=True):
        for spelling in {name, str(Path(name))}:
            if spelling in message:
                message = _replace_path(message, spelling, shown_name(name, folder))
    inside = _replace_path(message, f"{folder}{os.sep}", "")
    return inside.replace(f"{folder}: ", ".: ")


def _replace_path(message: str, path: str, new: str) -> str:
    # The same letters may also end a relative path, which is right as it stands.
    return re.sub(rf"(?<![\w.]){re.escape(path)}", lambda _: new, message)

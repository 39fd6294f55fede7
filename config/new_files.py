"""Files written for the user to keep and edit. None replaces one that exists."""

from pathlib import Path

from commonwatt.config.errors import InputError

_REMEDY = "Name another file with --out."


def require_new(file: Path) -> None:
    """Refuse a file that exists, before any slow work is done for it."""
    if file.exists():
        raise InputError("exists already", _REMEDY, file)


def write_new(file: Path, content: bytes, remedy: str = _REMEDY) -> None:
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("xb") as target:
            target.write(content)
    except OSError as error:
        raise InputError(f"was not written ({error.strerror})", remedy, file) from None

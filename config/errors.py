"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class InputError(ValueError):
    """A mistake in the user's input, with where it is and how to fix it.

    It reads as "<file>: <place> <problem>. <remedy>". Code that does not know the file
    or the place leaves it out, and a caller that knows fills it in with `at`.

    `problem` says what is wrong, as the end of a sentence with no full stop.
    `remedy` is a sentence that says what to do about it.
    `file` is the file with the mistake, if there is one.
    `place` is the key, line or column with the mistake.
    """

    def __init__(
        self,
        problem: str,
        remedy: str = "",
        file: Path | str | None = None,
        place: str = "",
    ) -> None:
        super().__init__(problem, remedy, file, place)
        self.problem = problem
        self.remedy = remedy
        self.file = file
        self.place = place

    def __str__(self) -> str:
        file = f"{self.file}:" if self.file else ""
        parts = (file, self.place, f"{self.problem}.", self.remedy)
        return " ".join(part for part in parts if part)

    def at(self, file: Path | str | None, place: str = "") -> "InputError":
        """Return this error in `file`, with the key `place` put before its own place.

        An error that already names a file is returned unchanged.
        """
        if self.file:
            return self
        within = ".".join(part for part in (place, self.place) if part)
        return InputError(self.problem, self.remedy, file, within)


def suggest(word: str, known: Iterable[str], *, most: int = 20) -> str:
    """Return a remedy for an unknown name: the nearest known one, or else a list."""
    names = list(known)
    by_folded = {name.casefold(): name for name in names}
    kin = [name for name in names if word.casefold() in name.casefold().split("_")]
    if len(kin) > 1:
        return f"Did you mean one of {', '.join(kin[:most])}?"
    if nearest := get_close_matches(word.casefold(), by_folded, n=1):
        return f'Did you mean "{by_folded[nearest[0]]}"?'
    if not names:
        return "There are none to choose from."
    more = ", ..." if len(names) > most else ""
    return f"Choose from: {', '.join(names[:most])}{more}."

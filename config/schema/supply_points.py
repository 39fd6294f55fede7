"""Spain's codes for a supply point (CUPS) and for a self-consumption scheme (CAU)."""

import re
from collections import Counter
from typing import Annotated

from pydantic import AfterValidator

from commonwatt.config.errors import InputError

_CONTROL_LETTERS = "TRWAGMYFPDXBNJZSQVHLCKE"
_CUPS = r"ES([0-9]{16})([A-Z]{2})(?:[0-9][A-Z])?"


def _code(written: str, pattern: str, form: str) -> str:
    """Return a code without spaces or dashes, after checking its control letters."""
    code = re.sub(r"[\s-]", "", written).upper()
    found = re.fullmatch(pattern, code)
    if not found:
        raise InputError(f"is {written[:40]!r}, which is not such a code", form)
    # The two letters are the digits' remainder by 23 x 23, written in base 23.
    first, second = divmod(int(found[1]) % 529, 23)
    if found[2] != _CONTROL_LETTERS[first] + _CONTROL_LETTERS[second]:
        problem = f'is "{code}", whose control letters do not fit its digits'
        raise InputError(problem, "Copy it again: a character is wrong.")
    return code


def _cups(written: str) -> str:
    form = "A CUPS is ES, 16 digits and 2 letters, perhaps with 0F or the like after."
    return _code(written, _CUPS, form)


def _cau(written: str) -> str:
    form = "A CAU is a CUPS, the letter A and 3 digits. The distributor assigns it."
    return _code(written, _CUPS + "A[0-9]{3}", form)


def _distinct(codes: dict[str, str]) -> dict[str, str]:
    counts = Counter((code + "0F")[:22] for code in codes.values())
    for name, code in codes.items():
        if counts[(code + "0F")[:22]] > 1:
            problem = f'is "{code}", which another member has too'
            raise InputError(problem, "Give each its own.", place=name)
    return codes


Cau = Annotated[str, AfterValidator(_cau)]
CupsByMember = Annotated[
    dict[str, Annotated[str, AfterValidator(_cups)]], AfterValidator(_distinct)
]

"""The program's name and its outputs, as a controller would take them."""

import re

from spray_planner.errors import InputError
from spray_planner.export.languages import LANGUAGES

NAME_LENGTH = 20  # with the number of a further file, the 24 that KRL allows
_OWN_DATA = r"[px]?(s|l)\d+_\d+|[px]?(in|out)_\d+"
_GROUPS = {"ls": range(1, 301), "urscript": range(48)}
_SUFFIXES = r"(_(mod|frame|gun|v?\d+|(on|off|b)\d*))?"


def default_name(part: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", f"paint_{part}")[:NAME_LENGTH]


def checked_signal(given: str, language: str) -> str:
    """The output in the language's own form."""
    own = LANGUAGES[language]
    if not own.outputs:
        signal = f"do{given}" if given.isdecimal() else given
        taken = rf"brush|none|{_OWN_DATA}|{own.reserved}"
        if re.fullmatch(r"[a-z]\w{0,31}", signal, re.I | re.A) and not _is(taken, signal):
            return signal
    signal = f"{next(iter(own.outputs), '')}[{given}]" if given.isdecimal() else given
    for kind, numbers in own.outputs.items():
        if found := re.fullmatch(rf"{re.escape(kind)}\[(\d{{1,9}})\]", signal, re.I | re.A):
            if int(found[1]) in numbers:
                return f"{kind}[{int(found[1])}]"
            raise InputError(
                f"no controller has {signal}: those outputs are {numbers[0]} to {numbers[-1]}. "
                "Name another with --gun-signal.",
                code="export.signal",
            )
    raise InputError(
        f"'{given}' is no digital output in {language}. Name one with --gun-signal, as in "
        f"{own.signal}.",
        code="export.signal",
    )


def checked_group(given: str, language: str, gun: str, most: int) -> str:
    """The brush's output in the language's own form. It must hold numbers up to `most`, and leave
    the `gun`'s output alone."""
    own, fault = LANGUAGES[language], f"'{given}' is no group output in {language}"
    if not own.outputs:
        signal = f"go{given}" if given.isdecimal() else given
        taken = rf"brush|none|{_OWN_DATA}|{own.reserved}|{re.escape(gun)}"
        if re.fullmatch(r"[a-z]\w{0,31}", signal, re.I | re.A) and not _is(taken, signal):
            return signal
    elif language == "krl":
        found = re.fullmatch(r"\$OUT\[(\d{1,4})\.\.(\d{1,4})\]", given, re.I | re.A)
        bits = range(int(found[1]), int(found[2]) + 1) if found else range(0)
        if bits and bits[0] > 0 and bits[-1] <= own.outputs["$OUT"][-1] and len(bits) <= 32:
            if most >= 2 ** len(bits):
                fault = f"the {len(bits)} outputs of {given} cannot hold brush {most}"
            elif gun in (f"$OUT[{bit}]" for bit in bits):
                fault = f"{given} includes the gun's output, {gun}"
            else:
                return f"$OUT[{bits[0]}..{bits[-1]}]"
    else:
        kind, numbers = own.brush_signal.partition("[")[0], _GROUPS[language]
        found = re.fullmatch(rf"{kind}\[(\d{{1,9}})\]|(\d{{1,9}})", given, re.I | re.A)
        if found and (number := int(found[1] or found[2])) in numbers:
            return f"{kind}[{number}]"
    raise InputError(
        f"{fault}. Name one with --brush-signal, as in {own.brush_signal}.", code="export.signal"
    )


def require_free_name(name: str, language: str, others: list[str]) -> None:
    """`others` are the names that the program takes from the controller."""
    if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or len(name) > NAME_LENGTH:
        fault = f"must be a letter and up to {NAME_LENGTH - 1} more letters, digits or _."
    elif _is(LANGUAGES[language].reserved, name):
        fault = f"{name} is a word of the robots' languages. Choose another."
    elif _is(_OWN_DATA, name):
        fault = f"{name} is the name of one of the program's targets. Choose another."
    elif clash := next((other for other in others if _is(name + _SUFFIXES, other)), None):
        fault = f"{name} would give the program, or its data, the name of {clash}. Choose another."
    else:
        return
    raise InputError(f"--name {fault}", code="export.name")


def _is(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(pattern, name, re.IGNORECASE))

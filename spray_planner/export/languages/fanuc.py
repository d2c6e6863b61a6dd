"""FANUC listings. A listing cannot define its tool, so its remarks give the values to enter."""

import math
from dataclasses import replace

import numpy as np

from spray_planner.arrays import Array
from spray_planner.export.listing import (
    Language,
    Listing,
    Section,
    Target,
    figure,
    remarks,
    text_of,
)
from spray_planner.programs.controller.mapping import Posture
from spray_planner.programs.languages.fanuc.positions import cnt_blend_m, values_of

MOST_MOVES = 4000
_REMARK_LENGTH = 32
_LONGEST_WAIT_S = 300.0  # of one statement
_GUN = "Gun"


class _Page:
    def __init__(self, listing: Listing, name: str) -> None:
        self._listing, self.name = listing, name.upper()
        self._paint_words = listing.signal == _GUN
        self._frames = f"UF : {listing.user_frame[0] if listing.user_frame else 0}, UT : 1,"
        self._lines: list[str] = []
        self._points: list[list[str]] = []
        self.remark(listing.stamp)

    def say(self, *statements: str) -> None:
        self._lines += [f"  {each}" for each in statements]

    def remark(self, texts: list[str]) -> None:
        self.say(*remarks(texts, "!", _REMARK_LENGTH))

    def add(self, sections: list[Section]) -> None:
        for section in sections:
            self.remark([section.title])
            for target in section.targets:
                self._move(target)

    def _move(self, target: Target) -> None:
        listing = self._listing
        point = f"P[{len(self._points) + 1}:{target.name}]"
        self._point(target)
        if target.joint_share:
            words = [f"J {point} {100 * target.joint_share:g}% FINE"]
        else:
            cnt = round(target.blend_m / cnt_blend_m(1, target.speed_m_s))
            words = [f"L {point}", _speed(target.speed_m_s), f"CNT{cnt}" if cnt else "FINE"]
            words += ["COORD"] * listing.external.has_positioner
        for each in target.triggers:
            words.append(self._trigger(each.lead_s, self._switch(each.on)))
        select = [] if target.brush is None else [self.select(target.brush)]
        if target.triggers_brush and not self._paint_words:
            words.append(self._trigger(0.0, select.pop()))
        self._lines.append(" ".join(words))
        self.say(*select)
        if target.wait_s:
            self.say(self._switch(False))
        for wait_s in np.diff([*np.arange(0, target.wait_s, _LONGEST_WAIT_S), target.wait_s]):
            self.say(f"WAIT {wait_s:.2f}(sec)")
        if target.then is not None:
            self.say(self._switch(target.then))
        if target.then and not self._paint_words:
            self.say(f"WAIT {listing.delays_s[True]:.2f}(sec)")

    def select(self, brush: int) -> str:
        signal = self._listing.brush_signal
        return f"{signal}[{brush}]" if self._paint_words else f"{signal}={brush}"

    def _trigger(self, lead_s: float, action: str) -> str:
        lead_s = math.floor(100 * lead_s + 1e-6) / 100
        return action if self._paint_words else f"TB {lead_s:.2f}sec,{action}"

    def _switch(self, on: bool) -> str:
        return f"{self._listing.signal}={'ON' if on else 'OFF'}"

    def _point(self, target: Target) -> None:
        external, head = self._listing.external, self._frames
        if target.angles_rad is None:
            head, values = f"{head}\t\tCONFIG : '{_config(target.posture)}',", _values(target.pose)
        else:
            angles = enumerate(np.degrees(target.angles_rad), 1)
            values = [_value(f"J{k}", angle, False) for k, angle in angles]
        positioner: list[str] = []
        for k, value in enumerate(target.external):
            if external.moves_part[k]:
                positioner.append(_value(f"J{len(positioner) + 1}", value, external.slides[k]))
            else:
                values.append(_value(f"E{external.numbers[k]}", value, external.slides[k]))
        lines = _group(1, head, values)
        lines += _group(external.group, self._frames, positioner) if positioner else []
        self._points.append([f'P[{len(self._points) + 1}:"{target.name}"]{{', *lines, "};"])

    def text(self) -> str:
        external = self._listing.external
        used = {1, *[external.group] * external.has_positioner}
        mask = ",".join("1" if k in used else "*" for k in range(1, max(5, *used) + 1))
        return text_of(
            [
                f"/PROG  {self.name}",
                "/ATTR",
                "OWNER\t\t= MNEDITOR;",
                f'COMMENT\t\t= "{self._listing.stamp[0].split()[-1]}";',
                "PROG_SIZE\t= 0;",
                f"LINE_COUNT\t= {len(self._lines)};",
                "MEMORY_SIZE\t= 0;",
                "PROTECT\t\t= READ_WRITE;",
                f"DEFAULT_GROUP\t= {mask};",
                "CONTROL_CODE\t= 00000000 00000000;",
                "/MN",
                *(f"{k:4d}:{line} ;" for k, line in enumerate(self._lines, 1)),
                "/POS",
                *(line for point in self._points for line in point),
                "/END",
            ]
        )


def write(listing: Listing) -> dict[str, str]:
    pages = [main := _Page(listing, listing.name)]
    main.remark(listing.remarks)
    if listing.tool is not None:
        main.remark(["UTOOL 1 must be:", *_values(listing.tool)])
    main.say(f"{listing.signal}=OFF")
    if listing.first_brush is not None:
        main.say(main.select(listing.first_brush))
    frame, register = listing.user_frame or (0, 0)
    if frame:
        main.remark(["The frame of the part. Touch it up to move every stroke"])
        main.say(f"PR[{register}]=LPOS")  # so that it holds a pose, and not joint angles
        for k, value in enumerate(values_of(listing.frame).values(), 1):
            text = figure(value)
            main.say(f"PR[{register},{k}]={f'({text})' if text[0] == '-' else text}")
        main.say(f"UFRAME[{frame}]=PR[{register}]")
    main.say(f"UFRAME_NUM={frame}", "UTOOL_NUM=1")
    chapters = listing.chapters(MOST_MOVES)
    main.add([] if chapters else listing.sections)
    for chapter, sections in chapters.items():
        pages.append(page := _Page(listing, chapter))
        page.add(sections)
        main.say(f"CALL {page.name}")
    return {f"{page.name}.ls": page.text() for page in pages}


def _group(number: int, head: str, values: list[str]) -> list[str]:
    rows = [",\t".join(values[k : k + 3]) for k in range(0, len(values), 3)]
    return [f"   GP{number}:", f"\t{head}", *(f"\t{row}," for row in rows[:-1]), f"\t{rows[-1]}"]


def _value(name: str, value: float, is_length: bool) -> str:
    return f"{name} = {float(figure(value)):.3f} {'mm' if is_length else 'deg'}"


def _values(pose: Array) -> list[str]:
    return [_value(name.upper(), value, name in "xyz") for name, value in values_of(pose).items()]


def _speed(speed_m_s: float) -> str:
    """Both are whole numbers, and cm/min has six steps to each of mm/sec."""
    whole = math.isclose(1e3 * speed_m_s, round(1e3 * speed_m_s))
    return f"{1e3 * speed_m_s:.0f}mm/sec" if whole else f"{max(6e3 * speed_m_s, 1):.0f}cm/min"


def _config(posture: Posture | None) -> str:
    if posture is None:
        return "N U T, 0, 0, 0"
    angles = np.degrees(posture.angles_rad).round(3)
    letters = "NF"[bool(angles[4] > 0)], "UD"[posture.elbow_back], "TB"[posture.behind]
    turns = (int(np.sign(angles[k]) * ((abs(angles[k]) + 180) // 360)) for k in (0, 3, 5))
    return ", ".join([" ".join(letters), *map(str, turns)])


def _corner(widest_m: float, room_m: float, speed_m_s: float, sprays: bool) -> tuple[float, float]:
    """Under CNT100 the arm slows, which would show in the film."""
    fits = sprays or widest_m >= room_m / 2
    cnt = 100 if fits else min(max(int(widest_m / cnt_blend_m(1, speed_m_s)), 1), 100)
    return cnt_blend_m(cnt, speed_m_s), cnt / 100


FANUC = Language(
    write,
    "DO[1]",
    {"DO": range(1, 8193), "RO": range(1, 25)},
    r"con|prn|aux|nul|(com|lpt)\d|call|run|end|abort|pause|wait|if|else|endif|select|for|endfor|"
    r"jmp|lbl|on|off|pulse|fine|skip|override|message|monitor",
    _values,
    2.0,
    math.tau,
    corner=_corner,
    most_triggers=1,
    numbered_frames=True,
    brush_signal="GO[1]",
)
FANUC_PAINT = replace(FANUC, signal=_GUN, brush_signal="Preset", paint_words=True)

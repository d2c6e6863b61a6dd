"""A writer for each language."""

from spray_planner.export.languages.fanuc import FANUC, FANUC_PAINT
from spray_planner.export.languages.krl import KRL
from spray_planner.export.languages.rapid import RAPID
from spray_planner.export.languages.rapid_paint import RAPID_PAINT
from spray_planner.export.languages.urscript import URSCRIPT

LANGUAGES = {"rapid": RAPID, "krl": KRL, "ls": FANUC, "urscript": URSCRIPT}
PAINT_LANGUAGES = {"rapid": RAPID_PAINT, "ls": FANUC_PAINT}

"""Data flows one way: each folder imports only from those before it in docs/architecture.md."""

import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
TABLE = (ROOT / "docs/architecture.md").read_text().partition("| Folder |")[2].partition("\n\n")[0]
LAYERS = [
    name for row in TABLE.splitlines()[2:] for name in re.findall(r"`(\w+)/`", row.split("|")[1])
]


def test_the_page_lists_every_folder():
    folders = {file.parent.name for file in ROOT.glob("spray_planner/*/__init__.py")}
    assert set(LAYERS) == folders - {"examples"}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_folder_imports_from_none_after_it(layer):
    later = set(LAYERS[LAYERS.index(layer) + 1 :])
    for file in (ROOT / "spray_planner" / layer).rglob("*.py"):
        text = file.read_text()
        assert not later & set(re.findall(r"(?:from|import) spray_planner\.(\w+)", text)), file
        assert layer == "ros" or not re.search(r"(from|import) (rclpy|\w+_msgs)\b", text), file


def test_no_two_classes_share_a_name():
    texts = [file.read_text() for file in ROOT.glob("spray_planner/**/*.py")]
    names = Counter(name for text in texts for name in re.findall(r"^class (\w+)", text, re.M))
    assert [name for name, count in names.items() if count > 1] == []

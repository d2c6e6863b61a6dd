"""YAML as people type it, with the line of every key."""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import yaml

from spray_planner.diagnostics import Location
from spray_planner.errors import InputError, reading
from spray_planner.files.text import read_text

Lines = dict[str, int]
"""The line of each key, by its dotted name."""

IsText = Callable[[str], bool]
"""Whether the value under a dotted key is a name, which stays as it is typed: 010, 1.0 or no."""

_TAG = "tag:yaml.org,2002:"
_FLOAT = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|\.inf|\.nan)$", re.I)
_SMART_QUOTED = re.compile("(?<![^\\s\\[,{])[\u201c\u201e\u2018](.*?)[\u201d\u201c\u2019](?!\\w)")
_DOUBLE_QUOTED = re.compile(r'(?<![^\s\[,{])"[^"\n]*\\[^"\n]*"')
_MEANT_ESCAPE = re.compile(r"\\(\\|/|u[0-9a-fA-F]{4}|x[0-9A-F]{2}|U[0-9A-F]{8})")


class _Loader(yaml.SafeLoader):
    """Reads numbers as YAML 1.2 does: 1e-3 is a number, 010 is ten, and 1:30 is text."""


_Loader.yaml_implicit_resolvers = {
    first: [(tag, form) for tag, form in resolvers if tag.endswith(("bool", "null", "merge"))]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(_TAG + "int", re.compile(r"[-+]?[0-9]+$"), list("+-0123456789"))
_Loader.add_implicit_resolver(_TAG + "float", _FLOAT, list("+-.0123456789"))
_Loader.add_constructor(_TAG + "int", lambda loader, node: int(node.value))


class _Dumper(yaml.SafeDumper):
    """Quotes text that `_Loader` would take for a number, and keeps short lists on one line."""

    def represent_list(self, data: Any) -> Any:
        short = not any(isinstance(item, str) and " " in item for item in data)
        return self.represent_sequence(_TAG + "seq", data, flow_style=short)


_Dumper.add_representer(list, _Dumper.represent_list)
_Dumper.add_implicit_resolver(_TAG + "float", _FLOAT, list("+-.0123456789"))


class _LineDumper(_Dumper):
    """Keeps every list on one line."""


_LineDumper.add_representer(
    list, lambda dumper, data: dumper.represent_sequence(_TAG + "seq", data, flow_style=True)
)


def yaml_text(data: Any, one_line: bool = False) -> str:
    """`data` as YAML that `read_yaml` reads back the same."""
    options: dict[str, Any] = {"sort_keys": False, "allow_unicode": True, "width": 96}
    if one_line:
        options["width"] = math.inf
    return str(yaml.dump(data, Dumper=_LineDumper if one_line else _Dumper, **options))


def read_yaml(file: str | Path) -> Any:
    """The file's data; None if it is empty. A repeated key is an error."""
    return read_yaml_with_lines(file)[0]


def read_yaml_with_lines(
    file: str | Path,
    units: Mapping[str, float] | None = None,
    is_text: IsText | None = None,
    text: str | None = None,
) -> tuple[Any, Lines]:
    """The file's data, and the line on which each key stands.

    `units` gives the factor for a number with each tag, such as `!degrees`. With `is_text`, every
    key is text too. `text` is read in place of the file's own.
    """
    with reading(file):
        text = straightened(read_text(file) if text is None else text, file)
        lines: Lines = {}
        try:
            loader: Any = _Loader(text)
            factors = units or {}
            loader.yaml_constructors = _Loader.yaml_constructors | dict.fromkeys(
                factors, lambda _, node: float(node.value) * factors[node.tag]
            )
            root = loader.get_single_node()
            if root is None:
                return None, lines
            _note_keys(root, "", lines, file)
            return loader.construct_document(
                _as_typed(root, "", is_text) if is_text else root
            ), lines
        except yaml.MarkedYAMLError as error:
            raise _syntax_error(error, text, file) from None
        except RecursionError:
            raise InputError(
                f"{file} is not valid YAML: it contains itself.", code="file.syntax"
            ) from None
        except (yaml.YAMLError, ValueError, TypeError) as error:
            raise InputError(f"{file} is not valid YAML: {error}", code="file.syntax") from None


def yaml_value(text: str, key: str, is_text: IsText) -> Any:
    """What `text` would be under this dotted key of a file. Raises yaml.YAMLError."""
    loader = _Loader(text)
    root = loader.get_single_node()
    return root and loader.construct_document(_as_typed(root, key, is_text))


def _as_typed(node: Any, key: str, is_text: IsText) -> Any:
    """A copy, as an anchored node may be a name in one place and a number in another."""
    if isinstance(node, yaml.SequenceNode):
        return yaml.SequenceNode(node.tag, [_as_typed(each, key, is_text) for each in node.value])
    if isinstance(node, yaml.ScalarNode):
        return _text(node) if node.tag != _TAG + "null" and is_text(key) else node
    pairs = [
        (name, _as_typed(value, key, is_text))
        if name.tag == _TAG + "merge"
        else (_text(name), _as_typed(value, f"{key}.{name.value}".lstrip("."), is_text))
        for name, value in node.value
    ]
    return yaml.MappingNode(node.tag, pairs)


def _text(node: Any) -> Any:
    is_scalar = isinstance(node, yaml.ScalarNode)
    return yaml.ScalarNode(_TAG + "str", node.value, node.start_mark) if is_scalar else node


def straightened(text: str, file: str | Path) -> str:
    """Undo what editors do to YAML: tabs, curly quotes, and Windows paths in double quotes."""
    indents = [
        (number, match.group())
        for number, line in enumerate(text.split("\n"), 1)
        if (match := re.match(r"[ \t]+(?=[^\s#])", line))
    ]
    tabbed = [number for number, indent in indents if "\t" in indent]
    if tabbed and any(not re.fullmatch(r"\t+ *", indent) for _, indent in indents):
        raise InputError(
            f"{file}, line {tabbed[0]}: this line is indented with a tab and others with spaces, "
            "so its depth is unclear. Indent with spaces only.",
            code="file.syntax",
            where=Location(file, tabbed[0]),
        )
    text = _SMART_QUOTED.sub(r'"\1"', text.replace("\t", " " * 8))
    return _DOUBLE_QUOTED.sub(_keep_backslashes, text)


def _keep_backslashes(quoted: re.Match[str]) -> str:
    text = quoted.group()
    return text.replace("\\", "\\\\") if "\\" in _MEANT_ESCAPE.sub("", text) else text


def _note_keys(node: yaml.Node, prefix: str, lines: Lines, file: str | Path) -> None:
    if isinstance(node, yaml.SequenceNode):
        for index, item in enumerate(node.value):
            _note_keys(item, f"{prefix}{index}.", lines, file)
    elif isinstance(node, yaml.MappingNode):
        for key, value in node.value:
            name, line = f"{prefix}{key.value}", key.start_mark.line + 1
            if name in lines:
                raise InputError(
                    f"{file}, line {line}: {name} is given twice; the first is on line "
                    f"{lines[name]}. Keep one of them.",
                    code="file.syntax",
                    where=Location(file, line),
                )
            lines[name] = line
            _note_keys(value, name + ".", lines, file)


def _syntax_error(error: yaml.MarkedYAMLError, text: str, file: str | Path) -> InputError:
    mark = error.problem_mark or error.context_mark
    number = mark.line if mark else 0
    rows = text.split("\n")
    begun = error.context_mark
    since = f" ({error.context} from line {begun.line + 1})" if begun and error.context else ""
    return InputError(
        f"{file}, line {number + 1}: not valid YAML: {error.problem}{since}. Check the "
        f"indentation, the brackets, and that a space follows each colon.\n"
        f"    {rows[min(number, len(rows) - 1)].strip()[:100]}",
        code="file.syntax",
        where=Location(file, number + 1),
    )

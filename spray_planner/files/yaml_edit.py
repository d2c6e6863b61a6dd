"""Change values in YAML text, and leave its comments, order and layout as they are."""

from collections.abc import Iterator
from typing import Any

import yaml

from spray_planner.files.yaml_file import yaml_text


def with_value(text: str, key: str, value: Any) -> str:
    """The text with this value under the dotted key, which is added if need be."""
    root = yaml.compose(text, yaml.SafeLoader)
    # A key may be nested, dotted or both, so its longest part that is there is the place.
    name, node = max(
        ((name, node) for name, node in nodes(root) if f"{key}.".startswith(name + ".")),
        key=lambda entry: len(entry[0]),
        default=("", root),
    )
    if name == key:
        return _replaced(text, node, _inline(value))
    first, *others = key[len(name) :].lstrip(".").split(".")
    if not isinstance(node, yaml.MappingNode):
        return _replaced(text, node, _inline(_nested([first, *others], value)))
    if node.flow_style:
        entry = f"{_inline(first)}: {_inline(_nested(others, value))}"
        at = _end(node.value[-1][1]) if node.value else node.end_mark.index - 1
        return text[:at] + ", " * bool(node.value) + entry + text[at:]
    indent = " " * node.value[0][0].start_mark.column
    lines = [f"{indent}{'  ' * k}{_inline(each)}:" for k, each in enumerate([first, *others])]
    at = (text + "\n").index("\n", _end(node))
    return text[:at] + "\n" + "\n".join(lines) + f" {_inline(value)}" + text[at:]


def nodes(node: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Every value in a mapping, at any depth, with its dotted key."""
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        yield f"{prefix}{key.value}", value
        yield from nodes(value, f"{prefix}{key.value}.")


def _replaced(text: str, node: Any, inline: str) -> str:
    start, end = node.start_mark.index, _end(node)
    if isinstance(node, yaml.ScalarNode) or node.flow_style:
        return text[:start] + " " * (start == end) + inline + text[end:]
    # A block of lines gives way to one, which must stand deeper than its key.
    remarks = [line[line.index(" #") :] for line in text[start:end].split("\n") if " #" in line]
    return text[:start] + "  " + inline + "".join(remarks) + text[end:]


def _end(node: Any) -> int:
    """Where its last value ends. A block's own end lies beyond the comments that follow it."""
    if isinstance(node, yaml.ScalarNode) or node.flow_style:
        return int(node.end_mark.index)
    last = node.value[-1]
    return _end(last[1] if isinstance(node, yaml.MappingNode) else last)


def _nested(keys: list[str], value: Any) -> Any:
    return {keys[0]: _nested(keys[1:], value)} if keys else value


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_inline(k)}: {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return yaml_text([value], one_line=True).strip()[1:-1]

"""XML as leniently as ROS reads it, for COLLADA and URDF."""

import re
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from spray_planner.errors import InputError

# ROS takes a comment before the declaration, and `--` inside one. XML allows neither.
_UNREAD = re.compile(r"<!--.*?(?:-->|\Z)|<\?xml\s[^>]*>", re.DOTALL)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")


def parse_xml(text: str, source: str) -> Element:
    """The root element. Namespaces are not resolved: a tag is as it was written."""
    text = _UNREAD.sub(lambda found: "\n" * found[0].count("\n"), text.lstrip("\ufeff"))
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(_BARE_AMPERSAND.sub("&amp;", text).rstrip("\0\x1a"), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{source} is not valid XML, or is cut short: {error}.", code="file.syntax"
        ) from error
    return builder.close()

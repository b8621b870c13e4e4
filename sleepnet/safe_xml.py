"""Parse XML from a user's file, within the stated limits."""

import io
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from sleepnet.errors import SleepnetError

MAX_DEPTH = 100


def parse_xml(content: str | bytes, source: object) -> Element:
    """The root, with namespaces removed from all tags. Entities are refused."""
    stream = io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)
    depth = 0
    try:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_DEPTH:
                raise SleepnetError(
                    f"{source}: its XML is nested more than {MAX_DEPTH} levels deep, which is the "
                    "limit. Check that it is the right file."
                )
            element.tag = element.tag.rpartition("}")[2]
    except (ParseError, DefusedXmlException, LookupError, ValueError) as error:
        raise SleepnetError(f"{source}: broken XML ({error}). Export it again.") from error
    return element  # the last one to end

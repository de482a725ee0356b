"""XML without entities and within the nesting limit."""

import io
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from qprp_batch.importers.readers.source import MAX_DEPTH, refusal, too_deep


def parse_xml(text: str, origin: str) -> Element:
    """The root element, with the namespaces taken off all tags."""
    depth = 0
    try:
        events = iterparse(io.StringIO(text.lstrip()), events=("start", "end"))
        for event, element in events:
            if event == "end":
                depth -= 1
                element.tag = element.tag.rpartition("}")[2]
            elif (depth := depth + 1) > MAX_DEPTH:
                raise too_deep(origin)
    except DefusedXmlException:
        raise refusal(origin, "it declares XML entities, and the limit is none", "remove its DOCTYPE") from None
    except ParseError as error:
        raise refusal(origin, f"it is not well-formed XML ({error})", "mend that place or export it again") from None
    root: Element = events.root
    return root

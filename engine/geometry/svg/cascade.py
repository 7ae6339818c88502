"""The CSS cascade: presentation attributes, style sheets, style attributes and inheritance."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2

from .document import tag_of

Style = Mapping[str, str]

_INHERITED = frozenset(
    [
        "clip-rule",
        "color",
        "fill",
        "fill-opacity",
        "fill-rule",
        "font-size",
        "marker",
        "marker-start",
        "marker-mid",
        "marker-end",
        "paint-order",
        "stroke",
        "stroke-dasharray",
        "stroke-dashoffset",
        "stroke-linecap",
        "stroke-linejoin",
        "stroke-miterlimit",
        "stroke-opacity",
        "stroke-width",
        "visibility",
    ]
)
_ATTRIBUTES = _INHERITED | frozenset(
    [
        "clip-path",
        "display",
        "filter",
        "mask",
        "mask-type",
        "opacity",
        "overflow",
        "stop-color",
        "stop-opacity",
        "transform",
        "transform-origin",
        "vector-effect",
    ]
)
_MOST_RULES = 5_000


def _declarations(content: object) -> Iterator[tuple[bool, str, str]]:
    for found in tinycss2.parse_blocks_contents(content, skip_comments=True, skip_whitespace=True):
        if found.type == "declaration":
            yield found.important, found.lower_name, tinycss2.serialize(found.value).strip()


class Cascade:
    """Nothing outside the file is read. `notes` names the kinds of rule that were passed over."""

    def __init__(self, root: Element) -> None:
        self.notes: set[str] = set()
        self._parents = {child: parent for parent in root.iter() for child in parent}
        self._own: dict[Element, dict[str, str]] = {}
        matcher = self._matcher(root)
        for wrapper in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree():
            element = wrapper.etree_element
            found = [(False, key, value.strip()) for key, value in element.attrib.items() if key in _ATTRIBUTES]
            found += [own for _, _, pseudo, payload in matcher.match(wrapper) if not pseudo for own in payload]
            found += _declarations(element.get("style", ""))
            self._own[element] = {key: value for _, key, value in sorted(found, key=lambda own: own[0])}
            if any("var(" in value or "calc(" in value for value in self._own[element].values()):
                self.notes.add("CSS variables and calc() are not read")

    def _matcher(self, root: Element) -> cssselect2.Matcher:
        sheets = (own for own in root.iter() if tag_of(own) == "style" and own.get("type", "text/css") == "text/css")
        rules = [rule for own in sheets for rule in tinycss2.parse_stylesheet("".join(own.itertext()), True, True)]
        matcher = cssselect2.Matcher()
        if len(rules) > _MOST_RULES:
            self.notes.add(f"style rules past the first {_MOST_RULES:,} are not read")
        for rule in rules[:_MOST_RULES]:
            if rule.type == "at-rule" and rule.lower_at_keyword in ("import", "media"):
                self.notes.add(f"@{rule.lower_at_keyword} rules are not read")
            elif rule.type == "qualified-rule":
                payload = list(_declarations(rule.content))
                with suppress(cssselect2.SelectorError):  # CSS drops such a rule.
                    for selector in cssselect2.compile_selector_list(rule.prelude):
                        matcher.add_selector(selector, payload)
        return matcher

    def style(self, element: Element, outer: Style) -> Style:
        """`outer` is that of its parent, or of the element that uses it."""
        found = {key: value for key, value in outer.items() if key in _INHERITED}
        for key, value in self._own[element].items():
            if value != "inherit" and (key, value.lower()) != ("color", "currentcolor"):
                found[key] = value
            elif key in outer:
                found[key] = outer[key]
        return found

    def in_place(self, element: Element) -> Style:
        """For a definition, which inherits from where it is written."""
        return self.style(element, self.in_place(self._parents[element]) if element in self._parents else {})

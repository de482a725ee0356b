"""Components as a user names them on the command line."""

from collections.abc import Sequence

from qprp_batch.model import Component, InputError, Network
from qprp_batch.model.errors import quote, suggest


def find_components(network: Network, names: Sequence[str]) -> list[Component]:
    """Each name is KIND:ID, or a bare id that only one component has."""
    return list(dict.fromkeys(_find(network, name) for name in names))


def _find(network: Network, name: str) -> Component:
    in_full = [found for found in network.components if _full_name(found) == name]
    matches = in_full or [found for found in network.components if found.component_id == name]
    if not matches:
        known = (_full_name(found) if ":" in name else found.component_id for found in network.components)
        remedy = suggest(name, known, "give its id, or arc:ID, node:ID or risk_group:ID")
        raise InputError(f"--without: the network has no arc, node or risk group {quote(name)}; {remedy}")
    if len(matches) > 1:
        choices = " or ".join(quote(_full_name(found)) for found in matches)
        raise InputError(f"--without: {quote(name)} names more than one component; write {choices}")
    return matches[0]


def _full_name(component: Component) -> str:
    return f"{component.kind}:{component.component_id}"

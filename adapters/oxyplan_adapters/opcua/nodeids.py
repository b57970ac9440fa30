"""Node ids as people write them. A namespace's index can move; its URI does not."""

import base64
import re
import uuid
from collections.abc import Callable, Sequence
from urllib.parse import unquote

from asyncua import ua

from oxyplan.errors import PlantError

_NODE_ID = re.compile(
    r"(?:ns=(?P<index>[0-9]{1,5});|nsu=(?P<uri>[^;]+);)?(?P<kind>[isgb])=(?P<name>.+)", re.DOTALL
)


def _number(text: str) -> int:
    if not 0 <= (number := int(text)) < 2**32:
        raise ValueError(text)
    return number


_IDENTIFIERS: dict[str, Callable[[str], object]] = {
    "i": _number,
    "s": str,
    "g": uuid.UUID,
    "b": lambda text: base64.b64decode(text, validate=True),
}


def resolve(text: str, namespaces: Sequence[str]) -> ua.NodeId:
    """Raises PlantError if the id is malformed or its namespace is not on the server."""
    malformed = PlantError(f"{text!r} is no node id; one looks like nsu=urn:plant;s=Tag")
    match = _NODE_ID.fullmatch(text)
    if not match or (index := int(match["index"] or 0)) >= 2**16:
        raise malformed
    try:
        identifier = _IDENTIFIERS[match["kind"]](match["name"])
    except ValueError:
        raise malformed from None
    if uri := match["uri"]:
        spelling = uri if uri in namespaces else unquote(uri)
        if spelling not in namespaces:
            raise PlantError(f"the server has no namespace {uri}")
        index = namespaces.index(spelling)
    return ua.NodeId(identifier, index)


def portable(node: ua.NodeId, namespaces: Sequence[str]) -> str:
    """The id in the form that survives a change of namespace index."""
    name = node.Identifier
    if isinstance(name, bytes):
        identifier = f"b={base64.b64encode(name).decode()}"
    else:
        kind = "i" if isinstance(name, int) else "g" if isinstance(name, uuid.UUID) else "s"
        identifier = f"{kind}={name}"
    if node.NamespaceIndex == 0:
        return identifier
    if node.NamespaceIndex >= len(namespaces):
        return f"ns={node.NamespaceIndex};{identifier}"
    uri = namespaces[node.NamespaceIndex].replace("%", "%25").replace(";", "%3B")
    return f"nsu={uri};{identifier}"

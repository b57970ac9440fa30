"""Walking a server's address space, to find the ids of its variables."""

from collections import deque
from collections.abc import AsyncIterator
from typing import NamedTuple

from asyncua import ua

from oxyplan.errors import InputError, PlantError
from oxyplan_adapters.opcua import nodeids, values
from oxyplan_adapters.opcua.connection import connect, explain
from oxyplan_adapters.opcua.session import VALUE, Session
from oxyplan_adapters.opcua.settings import OpcUaSettings

MOST_NODES = 50_000
_OBJECTS = ua.NodeId(ua.ObjectIds.ObjectsFolder)
_SERVER = ua.NodeId(ua.ObjectIds.Server)
_SHOWN_CHARACTERS = 40


class Variable(NamedTuple):
    path: str
    node: str
    type: str
    writable: bool
    value: str


class Listing(NamedTuple):
    variables: list[Variable]
    # False if the walk was cut short.
    complete: bool


async def find_variables(
    settings: OpcUaSettings, text: str = "", under: str | None = None, limit: int = 200
) -> Listing:
    """Variables whose path or id contains `text`, in any letter case."""
    try:
        async with connect(settings) as session:
            root = await _root(session, under)
            found: list[Variable] = []
            visited = 0
            async for path, node, is_variable in _walk(session, root):
                visited += 1
                name = nodeids.portable(node, session.namespaces)
                wanted = is_variable and text.casefold() in f"{path}\n{name}".casefold()
                if visited > MOST_NODES or (wanted and len(found) == limit):
                    return Listing(sorted(found), False)
                if wanted:
                    found.append(await _describe(session, path, node, name))
            return Listing(sorted(found), True)
    except (OSError, ua.UaError, PlantError) as error:
        remedy = getattr(error, "remedy", "")
        raise PlantError(f"{settings.endpoint}: {explain(error)}. {remedy}".strip()) from None


async def _root(session: Session, under: str | None) -> ua.NodeId:
    if under is None:
        return _OBJECTS
    try:
        node = session.resolve(under)
    except PlantError as error:
        raise InputError(f"--under: {error}") from None
    (node_class,) = await session.read([(node, ua.AttributeIds.NodeClass)])
    if values.is_bad(node_class):
        raise InputError(f"--under: the server has no node {under}")
    return node


async def _walk(session: Session, root: ua.NodeId) -> AsyncIterator[tuple[str, ua.NodeId, bool]]:
    """Breadth first, each node once: references may form loops."""
    seen, queue = {root, _SERVER}, deque([("", root)])
    while queue:
        prefix, parent = queue.popleft()
        for child in await _children(session, parent):
            node = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
            # Properties are a variable's units and ranges, not tags.
            if node in seen or child.ReferenceTypeId == ua.NodeId(ua.ObjectIds.HasProperty):
                continue
            seen.add(node)
            path = f"{prefix}{child.BrowseName.Name}"
            queue.append((f"{path}/", node))
            yield path, node, child.NodeClass == ua.NodeClass.Variable


async def _children(session: Session, parent: ua.NodeId) -> list[ua.ReferenceDescription]:
    description = ua.BrowseDescription(
        NodeId=parent,
        BrowseDirection=ua.BrowseDirection.Forward,
        ReferenceTypeId=ua.NodeId(ua.ObjectIds.HierarchicalReferences),
        IncludeSubtypes=True,
        NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
        ResultMask=ua.BrowseResultMask.All,
    )
    request = ua.BrowseParameters(
        RequestedMaxReferencesPerNode=session.nodes_per_request, NodesToBrowse=[description]
    )
    # asyncua dates the view now, which strict servers refuse.
    request.View.Timestamp = ua.get_win_epoch()
    (result,) = await session.services.browse(request)
    children = list(result.References or ())
    while result.ContinuationPoint and len(children) <= MOST_NODES:
        (result,) = await session.services.browse_next(
            ua.BrowseNextParameters(False, [result.ContinuationPoint])
        )
        children.extend(result.References or ())
    return children


async def _describe(session: Session, path: str, node: ua.NodeId, name: str) -> Variable:
    attributes = VALUE, ua.AttributeIds.DataType, ua.AttributeIds.UserAccessLevel
    value, data_type, access = await session.read([(node, each) for each in attributes])
    content = values.content(value)
    if values.is_bad(value):
        shown = values.status_name(values.status_of(value))
    else:
        shown = f"{content:.7g}" if isinstance(content, float) else str(content)
    writable = values.allows(access, ua.AccessLevel.CurrentWrite)
    type_name = values.type_name(data_type, value)
    return Variable(path, name, type_name, writable, shown[:_SHOWN_CHARACTERS])

"""Walking a server's address space, to find the ids of its variables."""

import asyncio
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
_READS_AT_ONCE = 8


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
    """Variables whose path or id contains `text`, in any letter case, on the first server up."""
    faults = []
    for endpoint in settings.endpoints:
        try:
            async with connect(settings, endpoint) as session:
                return await _find(session, text, under, limit)
        except (OSError, ua.UaError, PlantError) as error:
            faults.append(f"{endpoint}: {explain(error)}. {getattr(error, 'remedy', '')}".strip())
    raise PlantError(" ".join(faults))


async def _find(session: Session, text: str, under: str | None, limit: int) -> Listing:
    found: list[tuple[str, ua.NodeId, str]] = []
    visited, complete = 0, True
    async for path, node, is_variable in _walk(session, await _root(session, under)):
        visited += 1
        name = nodeids.portable(node, session.namespaces)
        wanted = is_variable and text.casefold() in f"{path}\n{name}".casefold()
        if visited > MOST_NODES or (wanted and len(found) == limit):
            complete = False
            break
        if wanted:
            found.append((path, node, name))
    # Types first: a server that is waiting for a dead device may answer nothing else.
    attributes = ua.AttributeIds.DataType, ua.AttributeIds.UserAccessLevel
    answers = await session.read([(node, each) for _, node, _ in found for each in attributes])
    turns = asyncio.Semaphore(_READS_AT_ONCE)
    shown = await asyncio.gather(*(_value(session, node, turns) for _, node, _ in found))
    described = zip(found, shown, answers[::2], answers[1::2], strict=True)
    return Listing(sorted(_describe(x[0], x[2], *rest) for x, *rest in described), complete)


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


async def _value(
    session: Session, node: ua.NodeId, turns: asyncio.Semaphore
) -> ua.DataValue | None:
    """Read one value in a request of its own, so that a dead device hides only its own tags."""
    async with turns:
        try:
            return (await session.read([(node, VALUE)], cached=True))[0]
        except TimeoutError:
            return None


def _describe(
    path: str, name: str, value: ua.DataValue | None, data_type: ua.DataValue, access: ua.DataValue
) -> Variable:
    if value is None:
        shown = "no answer in time"
    elif values.is_bad(value):
        shown = values.status_name(values.status_of(value))
    else:
        content = values.content(value)
        shown = f"{content:.7g}" if isinstance(content, float) else str(content)
    writable = values.allows(access, ua.AccessLevel.CurrentWrite)
    type_name = values.type_name(data_type, value)
    return Variable(path, name, type_name, writable, shown[:_SHOWN_CHARACTERS])

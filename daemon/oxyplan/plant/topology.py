"""Refuses a network of headers that cannot work, and names what is wrong with it."""

from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple


class Link(NamedTuple):
    name: str
    source: str
    destination: str
    raises_pressure: bool


def check_network(
    headers: Collection[str],
    makers: Mapping[str, str],
    users: Mapping[str, str],
    links: Collection[Link],
) -> None:
    """`makers` and `users` give each unit's header. Raises ValueError."""
    ends = [(link.name, end) for link in links for end in (link.source, link.destination)]
    placed = [*makers.items(), *users.items(), *ends]
    for name, header in placed:
        if header not in headers:
            raise ValueError(f"{name}: there is no header {header!r}, only {', '.join(headers)}")
    if len(headers) == 1 and not links:
        return
    _check_pressures(links)
    supplied = _reached(makers.values(), [(link.source, link.destination) for link in links])
    drained = _reached(users.values(), [(link.destination, link.source) for link in links])
    for name, header in (*users.items(), *((link.name, link.source) for link in links)):
        if header not in supplied:
            raise ValueError(f"{name}: no ASU's gas reaches its header {header}")
    for name, header in (*makers.items(), *((link.name, link.destination) for link in links)):
        if header not in drained:
            raise ValueError(f"{name}: its gas reaches no user from the header {header}")
    if unused := [header for header in headers if header not in {each for _, each in placed}]:
        raise ValueError(f"nothing is connected to the header {unused[0]}")


def _check_pressures(links: Iterable[Link]) -> None:
    """Compressors lead up and valves lead down, so together they must order the headers."""
    order: TopologicalSorter[str] = TopologicalSorter()
    names = {}
    for link in links:
        if link.source == link.destination:
            raise ValueError(f"{link.name}: from and to are both {link.source}")
        ends = link.source, link.destination
        low, high = ends if link.raises_pressure else ends[::-1]
        order.add(high, low)
        names[low, high] = link.name
    try:
        order.prepare()
    except CycleError as error:
        cycle = error.args[1]
        culprits = " and ".join(sorted(names[pair] for pair in pairwise(cycle)))
        raise ValueError(
            f"{culprits} disagree on which header has the higher pressure; check from and to"
        ) from None


def _reached(starts: Iterable[str], edges: Collection[tuple[str, str]]) -> set[str]:
    reached = set(starts)
    while further := {end for start, end in edges if start in reached} - reached:
        reached |= further
    return reached

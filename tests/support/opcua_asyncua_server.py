"""An asyncua server on loopback that answers the same commands as node_opcua/server.js."""

import asyncio
import json
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.history import HistoryDict
from asyncua.server.internal_subscription import InternalSubscription
from asyncua.server.uaprocessor import UaProcessor

from oxyplan_adapters.simulator.server import bare_server

# See `Peer.behave`.
QUIRKS = {}


def say(message):
    print("@" + json.dumps(message), flush=True)


class Gatekeeper:
    def __init__(self, options):
        self.credentials = options["username"], options["password"]
        self.trusted = Path(options["client_certificate"]).read_bytes()
        self.user = options["user_certificate"] and Path(options["user_certificate"]).read_bytes()

    def get_user(self, _server, username=None, password=None, certificate=None):
        if self.user:
            return User(UserRole.User) if certificate == self.user else None
        if certificate != self.trusted:
            raise ServiceError(ua.StatusCodes.BadCertificateUntrusted)
        return User(UserRole.User) if (username, password) == self.credentials else None


class Commands:
    def __init__(self, server, namespace):
        self.server, self.namespace = server, namespace
        self.types, self.reflect_seconds, self.historized = {}, {}, set()
        self.history = HistoryDict(max_history_data_response_size=50)
        server.iserver.history_manager.set_storage(self.history)

    def node(self, name):
        return self.server.get_node(ua.NodeId(name, self.namespace))

    def variant(self, name, value):
        is_nan = value == "NaN" and self.types[name] != "String"
        return ua.Variant(float(value) if is_nan else value, ua.VariantType[self.types[name]])

    async def show(self, name, value, time=None, status=None):
        moment = datetime.now(UTC) if time is None else datetime.fromtimestamp(time, UTC)
        data = ua.DataValue(self.variant(name, value), ua.StatusCode(status or "Good"), moment)
        await self.server.write_attribute_value(self.node(name).nodeid, data)
        if name in self.historized:
            await self.history.save_node_value(self.node(name).nodeid, data)

    async def add(self, name, type, value, time, writable, history, reflect_seconds):
        self.types[name], node = type, self.node(name)
        label = ua.QualifiedName(name, self.namespace)
        await self.server.nodes.objects.add_variable(node.nodeid, label, self.variant(name, value))
        if writable:
            await node.set_writable()
            self.reflect_seconds[name] = reflect_seconds
        if history:
            await node.set_attr_bit(ua.AttributeIds.UserAccessLevel, ua.AccessLevel.HistoryRead)
            await self.history.new_historized_node(node.nodeid, None, history)
            self.historized.add(name)
        await self.show(name, value, time)

    async def remove(self, name):
        await self.node(name).delete()

    async def set(self, changes):
        for change in changes:
            await self.show(*change)

    async def silence(self):
        for subscription in self.server.iserver.subscription_service.subscriptions.values():
            await subscription.stop()

    async def health(self, state, level, redundancy, back_in_seconds):
        back = back_in_seconds and datetime.now(UTC) + timedelta(seconds=back_in_seconds)
        for name, value, type_name in [
            ("ServerStatus_State", state, "Int32"),
            ("ServiceLevel", level, "Byte"),
            ("ServerRedundancy_RedundancySupport", redundancy, "Int32"),
            ("EstimatedReturnTime", back or ua.get_win_epoch(), "DateTime"),
        ]:
            node = self.server.get_node(getattr(ua.ObjectIds, f"Server_{name}"))
            await node.write_value(value, ua.VariantType[type_name])

    async def quirks(self, **quirks):
        QUIRKS.clear()
        QUIRKS.update(quirks)

    async def rename(self, uri):
        uris = await self.server.get_namespace_array()
        await self.server.nodes.namespace_array.write_value([*uris[:-1], uri])

    async def empty_first_page(self):
        """Like a historian that runs out of time before it has found a value."""
        manager = self.server.iserver.history_manager
        own_read = manager.read_history

        async def read(request):
            (item,) = request.NodesToRead
            if item.ContinuationPoint is None:
                return [
                    ua.HistoryReadResult(ContinuationPoint=b"go on", HistoryData=ua.HistoryData())
                ]
            if item.ContinuationPoint == b"go on":
                item.ContinuationPoint = None
            return await own_read(request)

        manager.read_history = read

    async def sessions(self):
        return sum(s.is_activated() for s in self.server.iserver._external_sessions.values())

    def intercept_writes(self):
        service = self.server.iserver.attribute_service
        own_write = service.write

        async def write(request, user):
            if is_too_many(request.NodesToWrite, "WriteResponse"):
                return [ua.StatusCode() for _ in request.NodesToWrite]
            return [await write_one(item, user) for item in request.NodesToWrite]

        async def write_one(item, user):
            name, data = item.NodeId.Identifier, item.Value
            if name not in self.reflect_seconds or data.Value.VariantType.name != self.types[name]:
                return (await own_write(ua.WriteParameters([item]), user))[0]
            value, stamped = data.Value.Value, bool(data.SourceTimestamp or data.ServerTimestamp)
            say(
                {
                    "write": {
                        "name": name,
                        "value": value,
                        "type": self.types[name],
                        "stamped": stamped,
                    }
                }
            )
            if (delay := self.reflect_seconds[name]) == 0:
                await self.show(name, value)
            elif delay:
                asyncio.get_running_loop().call_later(
                    delay, asyncio.ensure_future, self.show(name, value)
                )
            return ua.StatusCode()

        service.write = write


def cap_requests(server, most_nodes):
    """Like many a gateway, refuse large reads and state a limit that is not true."""
    service = server.iserver.attribute_service
    own_read = service.read

    def read(request):
        if len(request.NodesToRead) > most_nodes:
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)
        return own_read(request)

    service.read = read


def is_too_many(items, response):
    return QUIRKS.get("limited") == response and len(items) > QUIRKS["most_operations"]


def install_quirks(server):
    subscriptions = server.iserver.subscription_service
    own_create, own_monitor = (
        subscriptions.create_subscription,
        subscriptions.create_monitored_items,
    )
    own_result, own_send = InternalSubscription._pop_publish_result, UaProcessor.send_response

    async def create(request, *rest, **options):
        if QUIRKS.get("refuses_subscriptions"):
            raise ServiceError(ua.StatusCodes.BadTooManySubscriptions)
        least_ms = 1000 * QUIRKS.get("publishing_seconds", 0)
        request.RequestedPublishingInterval = max(request.RequestedPublishingInterval, least_ms)
        return await own_create(request, *rest, **options)

    async def monitor(request):
        if is_too_many(request.ItemsToCreate, "CreateMonitoredItemsResponse"):
            return [ua.MonitoredItemCreateResult() for _ in request.ItemsToCreate]
        return await own_monitor(request)

    def result(subscription):
        published = own_result(subscription)
        if not published.NotificationMessage.NotificationData:
            published.NotificationMessage.SequenceNumber -= QUIRKS.get("keep_alive") == "repeats"
            subscription._notification_seq += QUIRKS.get("keep_alive") == "counts"
        return published

    def send(processor, handle, header, response, *rest):
        if is_too_many(getattr(response, "Results", ()), type(response).__name__):
            response.ResponseHeader.ServiceResult = ua.StatusCode("BadTooManyOperations")
            response.Results = []
        own_send(processor, handle, header, response, *rest)

    subscriptions.create_subscription, subscriptions.create_monitored_items = create, monitor
    InternalSubscription._pop_publish_result, UaProcessor.send_response = result, send


async def main(options):
    server = await bare_server(f"opc.tcp://127.0.0.1:{options['port']}")
    await server.set_application_uri(options["application_uri"])
    server.set_security_policy([ua.SecurityPolicyType[f"{options['policy']}_SignAndEncrypt"]])
    server.set_identity_tokens(
        [ua.X509IdentityToken if options["user_certificate"] else ua.UserNameIdentityToken]
    )
    server.iserver.set_user_manager(Gatekeeper(options))
    await server.load_certificate(options["certificate"])
    await server.load_private_key(options["private_key"])
    for uri in options["namespaces"]:
        namespace = await server.register_namespace(uri)
    commands = Commands(server, namespace)
    for node in options["nodes"]:
        await commands.add(**node)
    commands.intercept_writes()
    cap_requests(server, options["most_nodes"])
    install_quirks(server)
    await server.start()
    say({"reply": "ready"})
    while line := await asyncio.to_thread(sys.stdin.readline):
        arguments = json.loads(line)
        say({"reply": await getattr(commands, arguments.pop("command"))(**arguments)})


if __name__ == "__main__":
    asyncio.run(main(json.loads(sys.argv[1])))

"""Builds the OPC UA server, and keeps it in step with the controller."""

import asyncio
import gc
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import structlog
from asyncua import Server, ua
from asyncua.ua import ua_binary

from gateway.accounts import Accounts
from gateway.accounts.certificates import Identity, own_identity
from gateway.controller import Controller
from gateway.scada.listener import Talk
from gateway.scada.opcua.browsing import MAX_CONTINUATION_POINTS
from gateway.scada.opcua.events import MAX_OPERANDS, MAX_SELECTED
from gateway.scada.opcua.items import EVENT_QUEUE
from gateway.scada.opcua.link import MAX_SESSIONS, Link
from gateway.scada.opcua.model import Ids, Model
from gateway.scada.opcua.session import MAX_BROWSED, MAX_METHODS, Shared
from gateway.scada.opcua.space import install
from gateway.scada.opcua.subscriptions import MAX_ITEMS, MAX_SUBSCRIPTIONS
from gateway.scada.opcua.turns import Turns
from gateway.scada.opcua.values import Variables
from gateway.scada.settings import OpcUaSettings
from gateway.scada.tags import Doubt
from runtime.collector import collector_off

RETRY_S = 1.0

_POLICIES = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]
_ADVISED_OPERATIONS = {
    "MaxNodesPerRead": 1_000,
    "MaxMonitoredItemsPerCall": 1_000,
    "MaxNodesPerTranslateBrowsePathsToNodeIds": 1_000,
    "MaxNodesPerBrowse": MAX_BROWSED,
    "MaxNodesPerMethodCall": MAX_METHODS,
    "MaxNodesPerHistoryReadEvents": 1,
}
_CAPABILITIES = {
    "MaxBrowseContinuationPoints": ua.Variant(MAX_CONTINUATION_POINTS, ua.VariantType.UInt16),
    "MinSupportedSampleRate": ua.Variant(0.0),  # changes are not polled for
    **{
        name: ua.Variant(most, ua.VariantType.UInt32)
        for name, most in {
            "MaxSessions": MAX_SESSIONS,
            "MaxSubscriptions": MAX_SESSIONS * MAX_SUBSCRIPTIONS,
            "MaxSubscriptionsPerSession": MAX_SUBSCRIPTIONS,
            "MaxMonitoredItems": MAX_SESSIONS * MAX_ITEMS,
            "MaxMonitoredItemsPerSubscription": MAX_ITEMS,
            "MaxMonitoredItemsQueueSize": EVENT_QUEUE,
            "MaxSelectClauseParameters": MAX_SELECTED,
            "MaxWhereClauseParameters": MAX_OPERANDS,
        }.items()
    },
}

log = structlog.get_logger(__name__)


@asynccontextmanager
async def run_server(
    controller: Controller, accounts: Accounts, settings: OpcUaSettings, url: str
) -> AsyncIterator[Talk]:
    """Gives what attends to a connection."""
    identity = await asyncio.to_thread(own_identity, accounts.folder, [settings.host])
    if flaw := identity.certificate.flaw():
        log.warning(f"the controller's certificate {flaw}", mend="blockpost certificates renew")
    _limit_decoding()
    model = Model(controller.logic)
    with _out_of_the_collectors_sight():
        server = await _build(model, identity, url)
    shared = Shared(server.iserver, model, controller, accounts, settings)
    follower = _Follower(shared, model)
    await follower.catch_up()
    await server.iserver.start()
    tasks = [asyncio.create_task(follower.run()), server.iserver.time_task]
    try:
        yield lambda reader, writer: Link(shared, server._policies, reader, writer).run()
    finally:
        gc.unfreeze()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


async def _build(model: Model, identity: Identity, url: str) -> Any:
    server = Server()
    await server.init()
    server.name, server.product_uri = f"Blockpost {model.site_name}", "urn:blockpost"
    server.application_type = ua.ApplicationType.Server
    await server.set_build_info(
        server.product_uri, "Blockpost", "Blockpost", version("blockpost"), "", datetime.now(UTC)
    )
    await server.set_application_uri(identity.certificate.uri or server.product_uri)
    await server.register_namespace(model.namespace_uri)
    server.iserver.certificate, server.iserver.private_key = identity.certificate.parsed, identity.key
    server.set_security_policy(_POLICIES, _LinkDecides())
    server.set_identity_tokens([ua.UserNameIdentityToken])
    server.set_endpoint(url)
    await server._setup_server_nodes()

    for name, most in _ADVISED_OPERATIONS.items():
        limit = server.get_node(getattr(Ids, f"Server_ServerCapabilities_OperationLimits_{name}"))
        await limit.write_value(most, ua.VariantType.UInt32)
    for name, value in _CAPABILITIES.items():
        await server.get_node(getattr(Ids, f"Server_ServerCapabilities_{name}")).write_value(value)
    await server.nodes.server.set_event_notifier(
        [ua.EventNotifier.SubscribeToEvents, ua.EventNotifier.HistoryRead]
    )
    await server.get_node(Ids.HistoryServerCapabilities_AccessHistoryEventsCapability).write_value(True)
    await asyncio.to_thread(lambda: install(server.iserver.aspace, model.nodes()))
    return server


class _LinkDecides:
    """In place of asyncua's rules by role, which it does not apply on every channel."""

    def check_validity(self, *request: object) -> bool:
        return True


@contextmanager
def _out_of_the_collectors_sight() -> Iterator[None]:
    """Each full collection of the address space's half a million objects would stop the event loop."""
    with collector_off():
        yield
        gc.freeze()


def _limit_decoding() -> None:
    """Five bytes from a stranger can declare an array of 2**31 nulls, and asyncua would make it."""

    def unpack_array(variant_type: Any, data: Any) -> Any:
        if variant_type == ua.VariantType.Null:
            raise ua.uaerrors.BadDecodingError
        return ua_binary._create_uatype_array_deserializer(variant_type)(data)

    ua_binary.unpack_uatype_array = unpack_array
    ua_binary.MAX_RESHAPE_ELEMENTS = 64


class _Follower:
    def __init__(self, shared: Shared, model: Model) -> None:
        self._shared, self._tags = shared, model.tags
        self._variables = Variables(shared.inner.aspace, model.tags.all)

    async def run(self) -> None:
        """Whatever stops the updates, the last values must not go on looking good."""
        while True:
            try:
                async for _ in self._shared.controller.updates():
                    await self.catch_up()
            except Exception:
                log.exception("the OPC UA server cannot read the controller")
            await self._variables.show([Doubt.NO_SCAN] * len(self._tags.all), time.time())
            await asyncio.sleep(RETRY_S)

    async def catch_up(self) -> None:
        controller = self._shared.controller
        snapshot, health = controller.snapshot(), controller.health()
        time_s = snapshot.time if snapshot and health.scanning else time.time()
        await self._variables.show(self._tags.read(snapshot, health), time_s)
        turns = Turns()
        for event in self._shared.conditions.changes():
            for session in list(self._shared.sessions):
                session.subscriptions.report(event)
            await turns.give_way()

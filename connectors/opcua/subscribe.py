"""Take values by subscription, with keep-alives as the proof that a quiet tag is steady."""

from __future__ import annotations

import asyncio
import math
import time
from dataclasses import dataclass, field

from asyncua import ua
from asyncua.ua.attribute_ids import AttributeIds
from asyncua.ua.status_codes import StatusCodes
from asyncua.ua.uaerrors._base import UaStatusCodeError

from connectors.batch import SECOND
from connectors.opcua.clock import to_nanoseconds
from connectors.opcua.intake import Intake, Place
from connectors.opcua.nodes import explain_status, is_unknown
from connectors.opcua.playback import Playback
from connectors.opcua.sequence import SequenceTracker
from connectors.opcua.session import LostError, Session

_PLAYBACK_HANDLE = 0
_PLAYBACK_QUEUE = 2000
_AUDIT_TAGS = 200  # at a time, since a read may go all the way to a device
_BAD_AUDITS = 60  # audits between two renewals of the items that stay Bad
_REPORT_BYTES = 64  # a number with its status and timestamps, and room to spare
_FULL = StatusCodes.BadTooManyMonitoredItems


@dataclass
class _Subscription:
    id: int
    silence: float  # the seconds between its keep-alives
    heard: float
    proven: int = 0
    sequence: SequenceTracker = field(default_factory=SequenceTracker)
    items: int = 0
    full: bool = False


class Subscriber:
    """All subscribing units of a session, in as few subscriptions as the server allows."""

    def __init__(self, session: Session, intakes: list[Intake], playback: Playback | None) -> None:
        self._session, self._intakes, self._playback = session, intakes, playback
        shortest = min(intake.sampling for intake in intakes) / SECOND
        self._interval = max(min(shortest, session.timeout / 4, 0.1 if playback else 1.0), 0.02)
        self._patience = session.timeout
        self._subscriptions: dict[int, _Subscription] = {}
        self._places: dict[int, Place] = {}
        self._items: dict[int, tuple[_Subscription, int]] = {}
        self._handle = _PLAYBACK_HANDLE
        self._vanished: list[int] = []
        self._heard: set[int] = set()  # since the last audit
        self._audited = self._audits = 0
        self._played: int | None = None
        self._started = False
        self._failure: Exception | None = None
        self._publish = session.services.session.publish
        session.services.session.publish = self._watched_publish  # type: ignore[method-assign]

    async def add(self, places: list[Place]) -> None:
        """Monitor attached tags. Those that the server refuses are detached."""
        while places:
            subscription = await self._with_room()
            if subscription is None:
                for intake, column in places:
                    intake.detach(column, explain_status(ua.StatusCode(ua.UInt32(_FULL))))
                return
            room = self._session.limits["subscription"] - subscription.items
            places = await self._monitor(subscription, places[:room]) + places[room:]

    async def _with_room(self) -> _Subscription | None:
        for subscription in self._subscriptions.values():
            if subscription.full and not subscription.items:
                return None  # the limit is the session's or the server's
            if not subscription.full and subscription.items < self._session.limits["subscription"]:
                return subscription
        try:
            return await self._subscribe()
        except UaStatusCodeError as error:
            if error.code == StatusCodes.BadTooManySubscriptions:
                return None
            raise

    async def _subscribe(self) -> _Subscription:
        wanted = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=self._interval * 1000,
            RequestedLifetimeCount=math.ceil(3 * self._session.timeout / self._interval),
            RequestedMaxKeepAliveCount=1,
            MaxNotificationsPerPublish=self._session.largest_message // _REPORT_BYTES,
            PublishingEnabled=True,
        )
        made = await self._session.services.create_subscription(wanted, self._on_publish)
        silence = made.RevisedPublishingInterval / 1000 * (made.RevisedMaxKeepAliveCount + 1)
        subscription = _Subscription(made.SubscriptionId, silence, time.monotonic())
        self._subscriptions[subscription.id] = subscription
        return subscription

    async def _monitor(self, subscription: _Subscription, places: list[Place]) -> list[Place]:
        """Gives the tags for which the subscription had no room."""
        handles = range(self._handle + 1, self._handle + 1 + len(places))
        self._handle += len(places)
        self._places.update(zip(handles, places, strict=True))
        results = await self._create(subscription, [self._request(handle) for handle in handles])
        left = []
        for handle, (intake, column), result in zip(handles, places, results, strict=True):
            if result.StatusCode.is_good():
                self._items[handle] = subscription, result.MonitoredItemId
                subscription.items += 1
                sampling = max(result.RevisedSamplingInterval / 1000, intake.sampling / SECOND)
                intake.allow_for(round(sampling * SECOND))
                intake.note_sampling(column, round(sampling * 1000) * SECOND // 1000)
                queued = max(result.RevisedQueueSize * sampling, intake.patience / SECOND)
                self._patience = min(self._patience, queued)
                continue
            del self._places[handle]
            if result.StatusCode.value == _FULL:
                subscription.full = True
                left.append((intake, column))
            else:
                intake.detach(column, explain_status(result.StatusCode))
        return left

    def _request(self, handle: int) -> ua.MonitoredItemCreateRequest:
        intake, column = self._places[handle]
        wanted = ua.MonitoringParameters(
            ClientHandle=handle,
            SamplingInterval=intake.sampling / 1e6,
            QueueSize=max(math.ceil(self._session.timeout * SECOND / intake.sampling), 10),
            DiscardOldest=True,
        )
        if self._playback:
            wanted.QueueSize = _PLAYBACK_QUEUE
        # Only the simulator's timestamps tell two equal results apart. A PLC may stamp each scan.
        if self._playback and intake.sparse[column]:
            wanted.Filter = ua.DataChangeFilter(ua.DataChangeTrigger.StatusValueTimestamp)
        return _item(intake.node(column), wanted)

    async def _create(
        self, subscription: _Subscription, items: list[ua.MonitoredItemCreateRequest]
    ) -> list[ua.MonitoredItemCreateResult]:
        async def call(
            part: list[ua.MonitoredItemCreateRequest],
        ) -> list[ua.MonitoredItemCreateResult]:
            both = ua.TimestampsToReturn.Both
            wanted = ua.CreateMonitoredItemsParameters(subscription.id, both, part)
            try:
                return await self._session.services.create_monitored_items(wanted)
            except UaStatusCodeError as error:
                if error.code != _FULL:
                    raise
                return [ua.MonitoredItemCreateResult(ua.StatusCode(error.code)) for _ in part]

        return await self._session.in_parts("monitor", call, items)

    async def audit(self) -> None:
        """Read some quiet tags, and ask anew for those whose change was never reported.

        A server may let one item die without a word, as asyncua's does when a node is deleted.
        Tags without a Good value are never read, as a gateway would wait for their dead device.
        """
        quiet = [handle for handle in self._places if handle not in self._heard]
        self._heard.clear()
        self._audits += 1
        readable, suspects = [], dict[int, ua.DataValue]()
        for handle in quiet:
            intake, column = self._places[handle]
            if intake.has_reported(column) and column not in intake.bad:
                readable.append(handle)
            elif not intake.has_reported(column) or self._audits % _BAD_AUDITS == 0:
                suspects[handle] = ua.DataValue()
        suspects |= await self._contradicted(readable)
        if suspects:  # their reports may be on the way
            await asyncio.sleep(
                max(intake.lateness for intake in self._intakes) / SECOND + 2 * self._interval
            )
        dead = []
        for handle, report in suspects.items():
            if handle not in self._heard and not self._check_vanished(handle, report):
                dead.append(self._places.pop(handle))
                self._vanished.append(handle)
        await self.tidy()
        await self.add(dead)

    async def _contradicted(self, handles: list[int]) -> dict[int, ua.DataValue]:
        """Of the tags whose turn it is, those for which the server's cache has another value."""
        groups: dict[Intake, list[tuple[int, int, ua.NodeId]]] = {}
        for handle in sorted(handles, key=lambda one: one <= self._audited)[:_AUDIT_TAGS]:
            intake, column = self._places[handle]
            groups.setdefault(intake, []).append((handle, column, intake.node(column)))
            self._audited = handle
        answers = await self._session.by_group(
            lambda part: self._session.read([node for *_, node in part], cached=True),
            list(groups.values()),
        )
        return {
            handle: report
            for (intake, group), reports in zip(groups.items(), answers, strict=True)
            for (handle, column, _), report in zip(group, reports or (), strict=False)
            if intake.contradicts(column, report)
        }

    async def tidy(self) -> None:
        """Give up items whose node was deleted: they stay dead when it is made again."""
        while self._vanished:
            handle = self._vanished.pop()
            if handle in self._items:
                subscription, item = self._items.pop(handle)
                subscription.items -= 1
                await self._session.services.delete_monitored_items(
                    ua.DeleteMonitoredItemsParameters(subscription.id, [item])
                )
        for subscription in self._subscriptions.values():
            subscription.full = False  # another client may have left

    async def run(self) -> None:
        """Close rows from now on, and raise once the subscriptions can't be relied on."""
        if not self._subscriptions:
            await self._subscribe()
        if self._playback:
            # Asked for last, so its first report follows the first report of every tag.
            wanted = ua.MonitoringParameters(_PLAYBACK_HANDLE, 0, QueueSize=_PLAYBACK_QUEUE)
            wanted.DiscardOldest = True
            first = next(iter(self._subscriptions.values()))
            await self._create(first, [_item(self._playback.node, wanted)])
        self._started = True
        timeout = self._session.timeout
        while self._failure is None:
            await asyncio.sleep(min(timeout / 10, 0.25))
            if any(_overdue(one, timeout) for one in self._subscriptions.values()):
                await self._diagnose()
        raise self._failure

    async def _diagnose(self) -> None:
        await self._session.check_answers()
        # If it was this process that stood still, the keep-alives have come in meanwhile.
        await asyncio.sleep(2 * self._interval)
        if any(_overdue(one, self._session.timeout) for one in self._subscriptions.values()):
            raise LostError("the server answers, but has dropped the subscription; see its log")

    async def _watched_publish(
        self, acks: list[ua.SubscriptionAcknowledgement]
    ) -> ua.PublishResponse:
        """asyncua goes on without a word after a message that it can't decode."""
        try:
            return await self._publish(acks)
        except Exception as error:
            if getattr(error, "code", None) != StatusCodes.BadTimeout:
                for subscription in self._subscriptions.values():
                    subscription.sequence.in_doubt = True
            raise

    def _on_publish(self, result: ua.PublishResult) -> None:
        subscription = self._subscriptions.get(result.SubscriptionId)
        if self._failure or subscription is None:
            return
        try:
            self._take(subscription, result)
        except Exception as error:  # asyncua would log it and go on without these values
            self._failure = error

    def _take(self, subscription: _Subscription, result: ua.PublishResult) -> None:
        message = result.NotificationMessage
        reports = _reports(message)
        if not subscription.sequence.follows(message.SequenceNumber, not message.NotificationData):
            raise LostError(
                "the server skipped a message of the subscription, or sent one that can't be "
                "decoded; if that lasts, set poll = true"
            )
        subscription.heard = time.monotonic()
        sent = self._session.clock.observe(to_nanoseconds(message.PublishTime))
        marks = []
        for item in reports:
            if place := self._places.get(item.ClientHandle):
                intake, column = place
                self._heard.add(item.ClientHandle)
                intake.receive(column, item.Value, sent)
                if column in intake.bad:
                    self._check_vanished(item.ClientHandle, item.Value)
            elif item.ClientHandle == _PLAYBACK_HANDLE:
                marks.append(item.Value)
        if marks:
            self._play(marks)
        elif self._started and not self._playback and not result.MoreNotifications:
            subscription.proven = sent
            self._advance()

    def _check_vanished(self, handle: int, report: ua.DataValue) -> bool:
        if not report.StatusCode or not is_unknown(report.StatusCode):
            return False
        intake, column = self._places.pop(handle)
        intake.detach(column, explain_status(report.StatusCode))
        self._vanished.append(handle)
        return True

    def _advance(self) -> None:
        subscriptions = self._subscriptions.values()
        if proven := min(one.proven for one in subscriptions):
            patience = self._patience + max(one.silence for one in subscriptions)
            for intake in self._intakes:
                intake.advance(proven, round(patience * SECOND))

    def _play(self, marks: list[ua.DataValue]) -> None:
        assert self._playback
        numbers = [mark.Value.Value for mark in marks if mark.Value]
        missed = self._played is not None and numbers[0] != self._played + 1
        self._played = numbers[-1]
        times = [to_nanoseconds(mark.SourceTimestamp) or 0 for mark in marks]
        for intake in self._intakes:
            intake.play(times, missed, self._played == self._playback.rows - 1)


def _overdue(subscription: _Subscription, timeout: float) -> bool:
    return time.monotonic() - subscription.heard > timeout + subscription.silence


def _item(node: ua.NodeId, wanted: ua.MonitoringParameters) -> ua.MonitoredItemCreateRequest:
    value = ua.ReadValueId(node, AttributeIds.Value)
    return ua.MonitoredItemCreateRequest(value, ua.MonitoringMode.Reporting, wanted)


def _reports(message: ua.NotificationMessage) -> list[ua.MonitoredItemNotification]:
    reports = []
    for data in message.NotificationData or ():
        if isinstance(data, ua.DataChangeNotification):
            reports += data.MonitoredItems or []
        elif isinstance(data, ua.StatusChangeNotification):
            if data.Status.value == StatusCodes.BadShutdown:
                raise ConnectionError  # asyncua's own word for a lost connection
            raise LostError(f"the server ended the subscription ({data.Status.name}); see its log")
    return reports

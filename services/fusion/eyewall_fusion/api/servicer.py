"""What each call of FixService does."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from datetime import timedelta
from typing import Any

import grpc
from google.protobuf.message import Message

from eyewall import topics
from eyewall.errors import PassingFault
from eyewall.topics import Topic
from eyewall.tracks.track import Track
from eyewall.v1 import service_pb2 as pb
from eyewall.v1.analysis_pb2 import Analysis
from eyewall.v1.service_pb2_grpc import FixServiceServicer
from eyewall_fusion.api import requests
from eyewall_fusion.api.changes import Changes
from eyewall_fusion.api.guard import Refusal
from eyewall_fusion.store import Store
from eyewall_fusion.store.records import from_microseconds
from eyewall_fusion.validation import check_storm

Publish = Callable[[Topic, Message], Awaitable[None]]

# Clients refuse a message over 4 MiB unless they are told otherwise.
_MAX_PAGE_BYTES = 3 << 20


class FixService(FixServiceServicer):
    def __init__(self, store: Store, changes: Changes, publish: Publish) -> None:
        self._store = store
        self._changes = changes
        self._publish = publish

    async def ListStorms(self, request: pb.ListStormsRequest, context: Any) -> pb.ListStormsResponse:
        storms = await asyncio.to_thread(self._store.storms, requests.time(request, "active_since"))
        return pb.ListStormsResponse(storms=storms)

    async def UpsertStorm(self, request: pb.UpsertStormRequest, context: Any) -> pb.UpsertStormResponse:
        check_storm(request.storm)
        if not request.storm.points:
            requests.refuse("the storm has no track points")
        storm = Track.from_message(request.storm).to_message()
        # The topic first: it is what the sensors read, and fusion stores whatever reaches it.
        await self._publish_all(topics.STORMS, [storm])
        await asyncio.to_thread(self._store.put_storm, storm)
        return pb.UpsertStormResponse(storm=storm)

    async def GetLatestFixes(self, request: pb.GetLatestFixesRequest, context: Any) -> pb.GetLatestFixesResponse:
        latest = await asyncio.to_thread(self._store.latest, requests.name(request, "storm_id"))
        if latest is None:
            raise _unknown("storm", request.storm_id)
        return pb.GetLatestFixesResponse(fixes=latest.fixes, analysis=latest.analysis)

    async def ListFixes(self, request: pb.ListFixesRequest, context: Any) -> pb.ListFixesResponse:
        storm_id = requests.name(request, "storm_id", required=False) or None
        size, (start, end) = requests.page_size(request, 100), requests.time_range(request)
        found = await asyncio.to_thread(
            self._store.fixes,
            storm_id,
            start,
            end,
            source=request.source,
            after=requests.page_start(request),
            limit=size + 1,
        )
        if storm_id and not found and await asyncio.to_thread(self._store.storm, storm_id) is None:
            raise _unknown("storm", storm_id)
        page = found[: _fitting(stored.fix for stored in found[:size])]
        response = pb.ListFixesResponse(
            fixes=[stored.fix for stored in page],
            excluded_fix_ids=[stored.fix.id for stored in page if stored.excluded],
        )
        if len(page) < len(found):
            response.next_page_token = requests.page_token(page[-1].fix.time.ToMicroseconds(), page[-1].fix.id)
        return response

    async def GetTrack(self, request: pb.GetTrackRequest, context: Any) -> pb.GetTrackResponse:
        size, (start, end) = requests.page_size(request, requests.MAX_PAGE_SIZE), requests.time_range(request)
        if after := requests.page_start(request):
            start = from_microseconds(after[0]) + timedelta(microseconds=1)
        storm = await asyncio.to_thread(self._store.storm, requests.name(request, "storm_id"))
        if storm is None:
            raise _unknown("storm", request.storm_id)
        found = await asyncio.to_thread(self._store.analyses, storm.id, start, end, size + 1)
        if not request.include_weights:
            for analysis in found:
                analysis.ClearField("weights")
        page = found[: _fitting(found[:size])]
        response = pb.GetTrackResponse(analyses=page, storm=None if after else storm)
        if len(page) < len(found):
            response.next_page_token = requests.page_token(page[-1].time.ToMicroseconds())
        return response

    async def GetLatestProfile(self, request: pb.GetLatestProfileRequest, context: Any) -> pb.GetLatestProfileResponse:
        profile = await asyncio.to_thread(self._store.latest_profile, requests.name(request, "site"))
        if profile is None:
            raise _unknown("profile from", request.site)
        return pb.GetLatestProfileResponse(profile=profile)

    async def WatchFixes(self, request: pb.WatchFixesRequest, context: Any) -> AsyncIterator[pb.WatchFixesResponse]:
        storm_id = requests.name(request, "storm_id", required=False) or None
        committed = await asyncio.to_thread(self._store.sequence)
        sent = request.after_sequence if request.HasField("after_sequence") else committed
        if sent > committed:
            raise Refusal(grpc.StatusCode.OUT_OF_RANGE, f"this database has only reached sequence {committed}")
        await context.send_initial_metadata([("eyewall-sequence", str(sent))])
        while not self._changes.closed:
            found = await asyncio.to_thread(self._store.changed_fixes, sent, storm_id)
            for stored in found:
                yield pb.WatchFixesResponse(fix=stored.fix, sequence=stored.sequence, excluded=stored.excluded)
                sent = stored.sequence
            if not found:
                sent = max(sent, committed)
                committed = await self._changes.after(sent)
        raise Refusal(grpc.StatusCode.UNAVAILABLE, "the server is stopping; resume with after_sequence")

    async def SubmitFixes(self, request: pb.SubmitFixesRequest, context: Any) -> pb.SubmitFixesResponse:
        fixes = requests.outside_fixes(request.fixes)
        analyses = await asyncio.to_thread(self._store.add_fixes, fixes)
        await self._publish_all(topics.FIXES, fixes)
        await self._publish_all(topics.ANALYSES, analyses)
        return pb.SubmitFixesResponse(fixes=fixes)

    async def ExcludeFix(self, request: pb.ExcludeFixRequest, context: Any) -> pb.ExcludeFixResponse:
        return pb.ExcludeFixResponse(analysis=await self._set_excluded(request, True))

    async def RestoreFix(self, request: pb.RestoreFixRequest, context: Any) -> pb.RestoreFixResponse:
        return pb.RestoreFixResponse(analysis=await self._set_excluded(request, False))

    async def ListExclusions(self, request: pb.ListExclusionsRequest, context: Any) -> pb.ListExclusionsResponse:
        storm_id = requests.name(request, "storm_id", required=False) or None
        return pb.ListExclusionsResponse(exclusions=await asyncio.to_thread(self._store.exclusions, storm_id))

    async def _set_excluded(
        self, request: pb.ExcludeFixRequest | pb.RestoreFixRequest, excluded: bool
    ) -> Analysis | None:
        author, reason = requests.name(request, "author"), requests.reason(request)
        stored = await asyncio.to_thread(self._store.fix, requests.name(request, "fix_id"))
        if stored is None:
            raise _unknown("fix", request.fix_id)
        revised = await asyncio.to_thread(self._store.set_excluded, request.fix_id, excluded, author, reason)
        latest = await asyncio.to_thread(self._store.latest, stored.fix.storm_id)
        newest = latest.analysis if latest else None
        # If the newest analysis went with the fix, the one before it takes its place on the topic.
        await self._publish_all(topics.ANALYSES, revised or ([newest] if newest else []))
        return newest

    async def _publish_all(self, topic: Topic, messages: Iterable[Message]) -> None:
        try:
            for message in messages:
                await self._publish(topic, message)
        except Exception as error:
            raise PassingFault(f"cannot publish to {topic.name}: {error!r}") from error


def _unknown(what: str, name: str) -> Refusal:
    return Refusal(grpc.StatusCode.NOT_FOUND, f"no {what} {name!r} is known")


def _fitting(messages: Iterable[Message]) -> int:
    """How many of the messages go on one page."""
    count = size = 0
    for message in messages:
        size += message.ByteSize()
        if count and size > _MAX_PAGE_BYTES:
            break
        count += 1
    return count

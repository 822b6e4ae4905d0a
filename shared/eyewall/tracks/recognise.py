"""Track files that arrive among the data."""

from eyewall import topics
from eyewall.messages import stable_id
from eyewall.recognition import STAGE_NAME, Contents, Probe
from eyewall.sites import is_sites_table
from eyewall.text import decode
from eyewall.tracks.reader import tracks_in
from eyewall.v1.outcome_pb2 import Reason, Skip


def recognise(probe: Probe) -> Contents | None:
    if tracks := tracks_in(probe):
        return Contents([(topics.STORMS, track.to_message()) for track in tracks])
    if not is_sites_table(decode(probe.head)):
        return None
    skip = Skip(
        id=stable_id(probe.digest, STAGE_NAME, "Skip"),
        observation_id=stable_id(probe.digest),
        inputs=[probe.uri],
        stage=STAGE_NAME,
        reason=Reason.REASON_NOT_AN_OBSERVATION,
        detail="a list of radar sites; give it with --sites or EYEWALL_SITES_FILE",
    )
    return Contents([(topics.SKIPS, skip)])

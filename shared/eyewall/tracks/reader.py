"""A track file of any supported format, told by its content."""

from collections.abc import Callable
from functools import partial

from eyewall.errors import Rejected
from eyewall.io.files import modified_time
from eyewall.io.known_formats import why_not_read
from eyewall.io.netcdf import is_netcdf
from eyewall.io.recognition import Probe
from eyewall.io.text import decode, read_text
from eyewall.tracks import atcf, best_tracks, bulletins, ibtracs, table, tcvitals
from eyewall.tracks.track import Track
from eyewall.v1.outcome_pb2 import Reason

_TextReader = Callable[[str, str], list[Track]]

_TEXT_FORMATS: tuple[tuple[Callable[[str], object], _TextReader], ...] = (
    (atcf.is_deck, atcf.read),
    (best_tracks.HURDAT_SIGNATURE.search, best_tracks.read_hurdat),
    (best_tracks.JMA_SIGNATURE.search, best_tracks.read_jma),
    (best_tracks.CMA_SIGNATURE.search, best_tracks.read_cma),
    (tcvitals.SIGNATURE.search, tcvitals.read),
    (ibtracs.is_table, ibtracs.read_csv),
    (table.is_table, table.read),
)
_SIGNATURE_CHARACTERS = 8192


def read_tracks(uri: str) -> list[Track]:
    """The storms in a text advisory, an ATCF deck, TCVitals, a HURDAT2, JMA, CMA or IBTrACS file, or a table."""
    probe = Probe(uri)
    if (tracks := tracks_in(probe)) is not None:
        return tracks
    if table.is_table(decode(probe.head), required=2):
        return table.read(read_text(uri), probe.name)  # which says what the header lacks
    if remedy := why_not_read(probe.head):
        raise Rejected(Reason.REASON_UNKNOWN_FORMAT, f"{probe.name}: {remedy}")
    formats = "ATCF a- or b-deck, TCVitals, HURDAT2, JMA, CMA, IBTrACS, a text advisory, or a table storm,time,lat,lon"
    raise Rejected(Reason.REASON_UNKNOWN_FORMAT, f"{probe.name}: not a track file ({formats})")


def tracks_in(probe: Probe) -> list[Track] | None:
    """None if the file is of no track format."""
    if is_netcdf(probe.head):
        if not (probe.outline and ibtracs.is_dataset(probe.outline.variables)):
            return None
        tracks = ibtracs.read_netcdf(probe.uri)
    else:
        start = "\n".join(line for line in decode(probe.head)[:_SIGNATURE_CHARACTERS].split("\n") if line.strip())
        read = next((read for matches, read in _TEXT_FORMATS if matches(start)), None)
        if read is None and bulletins.is_bulletin(start):
            read = partial(bulletins.read, written=modified_time(probe.uri))
        if read is None:
            return None
        tracks = read(read_text(probe.uri), probe.name)
    if not tracks:
        raise Rejected(Reason.REASON_EMPTY_FILE, f"{probe.name}: it holds no usable storm position")
    return tracks

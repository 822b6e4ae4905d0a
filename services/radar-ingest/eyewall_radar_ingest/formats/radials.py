"""What NEXRAD and CINRAD share: a stream of radials, each with its own header, that is sorted into cuts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eyewall.radar.volume import Moment
from eyewall_radar_ingest import limits
from eyewall_radar_ingest.recording import Cut, Field, corrupt

END_OF_CUT = 2
END_OF_VOLUME = 4
_STARTS, _ENDS = {0, 3, 5}, {END_OF_CUT, END_OF_VOLUME}  # of a cut, of a volume, and of a volume's last cut
_DAY_S = 86_400
_LONGEST_CUT_S = 200.0  # the slowest clear-air cut takes under 100 s, and the fastest volume comes round in 220 s
_DAMAGED_SHARE = 0.01  # of the radials; past this, the radials that look sound cannot be trusted either

RAY = np.dtype(
    [(name, "i8") for name in ("cut", "number", "status")]
    + [(name, "f8") for name in ("time_s", "azimuth_deg", "elevation_deg", "nyquist_ms")]
)
_GEOMETRY = ("first_gate_m", "gate_spacing_m", "scale", "offset")
# Where one moment of one radial is in the content. A radial that lacks the moment has no gates.
LAYOUT = np.dtype([(name, "i8") for name in ("at", "gates", "width")] + [(name, "f8") for name in _GEOMETRY])


@dataclass(frozen=True)
class Rows:
    """One moment of some radials."""

    layout: np.ndarray
    codes: np.ndarray  # padded with 0 to the longest radial


@dataclass(frozen=True)
class Radials:
    rays: np.ndarray
    velocity: Rows
    reflectivity: Rows


def header_type(order: str, **fields: tuple[int, str]) -> np.dtype:
    """The fields that we need of a header, each as its offset and its numpy type."""
    offsets, kinds = zip(*fields.values(), strict=True)
    return np.dtype({"names": list(fields), "offsets": offsets, "formats": [order + kind for kind in kinds]})


def headers_at(content: bytes, offsets: np.ndarray, kind: np.dtype) -> np.ndarray:
    """The header at each offset; all zero where it would not lie within the content."""
    headers = np.zeros((len(offsets), kind.itemsize), np.uint8)
    inside = (offsets >= 0) & (offsets <= len(content) - kind.itemsize)
    if inside.any():
        headers[inside] = _windows(content, kind.itemsize)[offsets[inside]]
    return headers.view(kind)[:, 0]


def _windows(content: bytes, size: int) -> np.ndarray:
    """A view whose row `n` is the `size` bytes from byte `n`."""
    return np.ndarray((len(content) - size + 1, size), np.uint8, content, strides=(1, 1))


def epoch_s(day: np.ndarray, milliseconds: np.ndarray) -> np.ndarray:
    """From NEXRAD's date, in which 1 January 1970 is day 1."""
    return (np.asarray(day, np.float64) - 1) * _DAY_S + np.asarray(milliseconds) / 1000.0


def read_rows(content: bytes, layout: np.ndarray, ends: np.ndarray, order: str, first_code: int) -> Rows:
    """The gates of each radial, with codes below `first_code` as no data. `ends` is where each radial stops."""
    with np.errstate(invalid="ignore"):
        sound = (layout["width"] >= 1) & (layout["width"] <= 2) & (layout["at"] >= 0) & (layout["gates"] > 0)
        sound &= (layout["at"] + layout["gates"] * layout["width"] <= ends) & (layout["gate_spacing_m"] > 0)
        sound &= np.isfinite(layout["scale"] + layout["offset"]) & (layout["scale"] != 0)
    layout["gates"] *= sound
    longest = int(layout["gates"].max(initial=0))
    limits.check_gates(int(sound.sum()) * longest)
    codes = np.zeros((len(layout), longest), np.uint16 if (layout["width"][sound] == 2).any() else np.uint8)
    sizes = np.where(sound, 2 * layout["gates"] + layout["width"] - 1, 0)
    for size in np.unique(sizes[sound]).tolist():
        rows, gates, width = np.flatnonzero(sizes == size), size // 2, size % 2 + 1
        stored = _windows(content, gates * width)[layout["at"][rows]].view(f"{order}u{width}")
        codes[rows, :gates] = stored * (stored >= first_code)
    return Rows(layout, codes)


def sort_into_cuts(batches: Sequence[Radials], spared: frozenset[int] = frozenset()) -> tuple[dict[int, Cut], bool]:
    """The cuts by their numbers, and whether any radial of the volume is missing.

    A radial sent twice counts once. `spared` are the cuts that were left unread on purpose.
    """
    batches = [batch for batch in batches if len(batch.rays)]
    if not batches:
        raise corrupt("it ends before its first radial")
    rays = np.concatenate([batch.rays for batch in batches])
    limits.check_rays(len(rays))
    sound = _sound(rays)
    numbers = np.unique(rays["cut"][sound]).tolist()
    limits.check_sweeps(len(numbers))
    moments = [_Stack([batch.velocity for batch in batches]), _Stack([batch.reflectivity for batch in batches])]
    whole = len({*numbers, *spared}) == numbers[-1] and END_OF_VOLUME in rays["status"][sound]
    cuts = {}
    for number in numbers:
        rows = _rows_of_cut(rays, np.flatnonzero(sound & (rays["cut"] == number)))
        own = rays[rows]
        (velocity, all_velocity), (reflectivity, _) = (stack.field(rows) for stack in moments)
        whole = whole and all_velocity and (number in spared or _is_whole(own))
        cuts[number] = Cut(
            elevation_deg=float(np.median(own["elevation_deg"])),
            azimuth_deg=own["azimuth_deg"].copy(),
            ray_elevation_deg=own["elevation_deg"].copy(),
            time_s=own["time_s"].copy(),
            velocity=velocity,
            reflectivity=reflectivity,
            nyquist_ms=own["nyquist_ms"].copy(),
        )
    return cuts, not whole


def _sound(rays: np.ndarray) -> np.ndarray:
    """Which radials have a header that can be true."""
    with np.errstate(invalid="ignore"):
        sound = (rays["cut"] > 0) & (np.abs(rays["azimuth_deg"]) <= 360) & (np.abs(rays["elevation_deg"]) <= 180)
    sound &= np.abs(rays["time_s"] - np.median(rays["time_s"])) < 3600
    if sound.mean() < 1 - _DAMAGED_SHARE:
        raise corrupt(f"{np.sum(~sound)} of its {len(rays)} radials have an impossible time or direction")
    return sound


def _rows_of_cut(rays: np.ndarray, rows: np.ndarray) -> np.ndarray:
    identity = np.column_stack([rays[name][rows] for name in ("time_s", "number", "azimuth_deg")])
    rows = rows[np.sort(np.unique(identity, axis=0, return_index=True)[1])]
    stray = np.abs(rays["time_s"][rows] - np.sort(rays["time_s"][rows])[len(rows) // 2]) > _LONGEST_CUT_S
    if stray.mean() > _DAMAGED_SHARE:
        raise corrupt("it mixes the radials of more than one volume")
    return rows[~stray]


def _is_whole(rays: np.ndarray) -> bool:
    """Whether a cut has its first and its last radial and all between, or at least goes all the way round."""
    statuses = set(rays["status"].tolist())
    if statuses & _STARTS and statuses & _ENDS and len(rays) > np.ptp(rays["number"]):
        return True
    steps_deg = np.diff(azimuth := np.sort(rays["azimuth_deg"] % 360), append=azimuth[0] + 360)
    return bool(len(rays) > 100 and steps_deg.max() < 1.7 * np.median(steps_deg))


class _Stack:
    """One moment of all batches, indexed by radial."""

    def __init__(self, parts: Sequence[Rows]) -> None:
        self._parts = parts
        self._layout = np.concatenate([part.layout for part in parts])
        self._starts = np.cumsum([0, *(len(part.layout) for part in parts)])
        self._gates = 0

    def field(self, rows: np.ndarray) -> tuple[Field | None, bool]:
        """The moment of one cut, and whether every radial has it on the gates and scale that most have."""
        layout = self._layout[rows]
        present = layout["gates"] > 0
        if not present.any():
            return None, True
        geometry = np.column_stack([layout[name] for name in _GEOMETRY])
        usual = geometry[present][0]
        if (geometry[present] != usual).any():
            kinds, counts = np.unique(geometry[present], axis=0, return_counts=True)
            usual = kinds[counts.argmax()]
        present &= (geometry == usual).all(axis=1)
        gates = int(layout["gates"][present].max())
        self._gates += len(rows) * gates
        limits.check_gates(self._gates)
        codes = np.zeros((len(rows), gates), np.uint16 if (layout["width"][present] == 2).any() else np.uint8)
        part_of = np.searchsorted(self._starts, rows, "right") - 1
        for part in np.unique(part_of[present]).tolist():
            chosen = present & (part_of == part)
            source = self._parts[part].codes[rows[chosen] - self._starts[part], :gates]
            codes[chosen, : source.shape[1]] = source
        first_gate_m, gate_spacing_m, scale, offset = usual.tolist()
        return Field(Moment(codes, scale, offset), first_gate_m, gate_spacing_m), bool(present.all())

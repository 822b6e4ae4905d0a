"""The infrared wind, centre and stated errors against best tracks. Each storm is scored by a fit that left it out."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from eyewall.errors import Skipped
from eyewall.geodesy import distance_km
from eyewall.messages import to_timestamp
from eyewall.physics.constants import KNOT_MS
from eyewall.physics.environment import usual_environment
from eyewall.v1.fix_pb2 import Fix
from eyewall.v1.infrared_details_pb2 import EyeShape
from eyewall_fusion.consensus.analysis import analyse_storm
from eyewall_intensity_index.cloud.measure import measure_image
from eyewall_intensity_index.fix import measured_fix
from eyewall_intensity_index.image import Cutout, Image
from eyewall_intensity_index.intensity.calibration import Coefficients, coefficients_in_use
from eyewall_intensity_index.training.archive import Example, examples_from_tables
from eyewall_intensity_index.training.learning import fit_archive
from eyewall_intensity_index.training.locator import NO_STORM_KM
from scenarios.report import print_table, real_data

CLASSES_KT = {"All": (0, 999), "under 34 kt": (0, 34), "34-63": (34, 64), "64-95": (64, 96), "96 and over": (96, 999)}
GALE_MS, TYPHOON_MS = 34 * KNOT_MS, 64 * KNOT_MS
NEAR_KM, MOVED_KM, FAR_KM = 30.0, 90.0, 250.0  # of the first guess from the best track
EVERY = 5  # moved and far guesses are tried on one image in so many
ALTERED_EVERY = 50
EMPTY_GUESSES = 3  # on each image that is wide enough
WESTERN_PACIFIC, CALIBRATED, FILES = (
    "western Pacific, estimated scale",
    "calibrated frames",
    "HURSAT, HSD and ABI files",
)


@dataclass(frozen=True)
class Case:
    example: Example
    near: Fix | None  # None is a skip
    others: dict[str, Fix | None]  # from other guesses, or with the image altered
    empty: list[Fix | None]

    @property
    def source(self) -> str:
        truth = self.example.truth
        return WESTERN_PACIFIC if truth.scale_is_estimated else FILES if truth.frame is None else CALIBRATED

    def off_ms(self, fix: Fix) -> float:
        return fix.vmax_ms - self.example.truth.vmax_ms

    def off_km(self, fix: Fix) -> float:
        truth = self.example.truth
        return float(distance_km(fix.latitude, fix.longitude, truth.latitude, truth.longitude))


def main() -> None:
    tables = [str(real_data() / table) for table in ("infrared_archive/index.csv", "infrared/truth.csv")]
    examples = examples_from_tables(tables, print)
    fit = fit_archive(examples, print)
    same = fit.coefficients == coefficients_in_use()
    print(f"This fit equals the shipped one in every digit (another processor's may not): {same}")
    report(
        [
            run_case(number, e, fit.without[e.truth.storm])
            for number, e in enumerate(examples)
            if e.truth.storm in fit.without
        ]
    )


def run_case(number: int, example: Example, coefficients: Coefficients) -> Case:
    truth, time = example.truth, example.time

    def fix_of(image: Image, guess: tuple[float, float]) -> Fix | None:
        with suppress(Skipped):
            measurement = measure_image(image, *guess, coefficients.locator)
            fix = measured_fix(measurement, coefficients, usual_environment(time, *guess))
            fix.MergeFrom(Fix(id=str(number), storm_id=truth.storm, platform="geostationary", time=to_timestamp(time)))
            return fix
        return None

    with example.open() as image:
        # Not the guess that the fit used: that of an instant later lies in another direction.
        near, moved, far = (truth.guess(time.replace(microsecond=1), km) for km in (NEAR_KM, MOVED_KM, FAR_KM))
        others, empty = {}, []
        if number % EVERY == 0:
            others = {"guess moved": fix_of(image, moved), "far": fix_of(image, far)}
        if number % ALTERED_EVERY == 0:
            others["mirrored"] = fix_of(_mirrored(image), (-near[0], near[1]))
            others["one line in 20 missing"] = fix_of(_altered(image, _drop_lines), near)
        if "operational" in example.uri:
            others["8 km pixels for 2 km"] = fix_of(_altered(image, _coarsen), near)
        if "hursat" in example.uri:
            empty = [fix_of(image, truth.guess(time.replace(microsecond=n), NO_STORM_KM)) for n in range(EMPTY_GUESSES)]
        return Case(example, fix_of(image, near), others, empty)


def report(cases: Sequence[Case]) -> None:
    for table in (_winds, _stated_errors, _centres, _poor_guesses, _changes):
        table(cases)


def _mirrored(image: Image) -> Image:
    return replace(image, cut=lambda latitude, longitude: image.cut(-latitude, longitude))


def _altered(image: Image, alter: Callable[[Cutout], Cutout]) -> Image:
    return replace(image, cut=lambda lat, lon: alter(cutout) if (cutout := image.cut(lat, lon)) else None)


def _drop_lines(cutout: Cutout) -> Cutout:
    kept = np.random.default_rng(int(np.nansum(cutout.temperature_k))).random((len(cutout.temperature_k), 1)) > 0.05
    return replace(cutout, temperature_k=np.where(kept, cutout.temperature_k, np.nan))


def _coarsen(cutout: Cutout) -> Cutout:
    means = ndimage.uniform_filter(cutout.temperature_k, 4, origin=-1)[1::4, 1::4]
    return Cutout(means, (cutout.rows - 1.5) / 4, (cutout.columns - 1.5) / 4)


def _winds(cases: Sequence[Case]) -> None:
    rows = []
    for source in (WESTERN_PACIFIC, CALIBRATED, FILES):
        own = [case for case in cases if case.source == source]
        given = [(case, case.near) for case in own if case.near]
        truth_ms = np.array([case.example.truth.vmax_ms for case, _ in given])
        estimates = {
            "image": [fix.vmax_ms for _, fix in given],
            "published formula": [fix.infrared.published_vmax_ms for _, fix in given],
        }
        if source != FILES:
            analysed = _analysed([fix for _, fix in given])
            estimates["analysis of the series"] = [analysed[fix.id] for _, fix in given]
        storms = len({case.example.truth.storm for case in own})
        heading = f"{source}: {storms} storms, {len(given)} of {len(own)} images"
        for name, winds_ms in estimates.items():
            off_kt = (winds_ms - truth_ms) / KNOT_MS
            cells = (f"{np.nanmean(np.abs(off_kt[k])):.1f} ({np.nanmean(off_kt[k]):+.0f})" for k in _classes(truth_ms))
            rows.append([heading, f"{name} ({np.isfinite(off_kt).sum()})", *cells])
    print_table("Infrared wind: mean absolute error (bias), kt", ["Images", "Estimate", *CLASSES_KT], rows)
    for case in cases:
        if case.near and "operational" in case.example.uri:
            truth = case.example.truth
            print(f"{truth.storm}: {case.near.vmax_ms / KNOT_MS:.0f} kt against {truth.vmax_ms / KNOT_MS:.0f}.")


def _analysed(fixes: Sequence[Fix]) -> dict[str, float]:
    """By each fix's id, fusion's wind at its time, from the storm's infrared fixes up to then."""
    winds_ms = {
        (storm, analysis.time.seconds): analysis.vmax_ms if analysis.HasField("vmax_ms") else np.nan
        for storm in {fix.storm_id for fix in fixes}
        for analysis in analyse_storm([fix for fix in fixes if fix.storm_id == storm])
    }
    return {fix.id: winds_ms.get((fix.storm_id, fix.time.seconds), np.nan) for fix in fixes}


def _stated_errors(cases: Sequence[Case]) -> None:
    rows = []
    for source in (WESTERN_PACIFIC, CALIBRATED):
        own = [(c.off_ms(f), f.vmax_error_ms, f.vmax_ms) for c in cases if c.source == source and (f := c.near)]
        off_ms, sigma_ms, wind_ms = np.abs(own).T
        for name, k in zip(CLASSES_KT, _classes(wind_ms), strict=True):
            within = (f"{np.mean(off_ms[k] <= sigmas * sigma_ms[k]):.0%}" for sigmas in (1, 2, 3))
            rows.append([source, f"{name} ({k.sum()})", f"{_rms(off_ms[k]):.1f} / {_rms(sigma_ms[k]):.1f}", *within])
    print_table("Infrared stated errors", ["Images", "Estimate", "RMS / stated, m/s", "Within 1σ", "2σ", "3σ"], rows)


def _centres(cases: Sequence[Case]) -> None:
    rows = []
    for name, has_eye in (("eye", True), ("no eye", False)):
        own = [(c, f) for c in cases if (f := c.near) and (f.infrared.eye_shape != EyeShape.EYE_SHAPE_NONE) == has_eye]
        off_km, stated_km = np.array([(c.off_km(f), f.position_error_km) for c, f in own if f.HasField("latitude")]).T
        errors = f"{np.median(off_km):.0f} / {_rms(off_km):.0f} / {off_km.max():.0f}"
        inside = f"{np.mean(off_km <= 1.73 * stated_km):.0%}"
        rows.append([name, f"{len(off_km)} of {len(own)}", errors, f"{_rms(stated_km):.0f}", inside])
    header = ["Scene", "Given a centre", "Median / RMS / worst", "Stated", "In the 95% circle"]
    print_table("Infrared centre: km from the best track", header, rows)


def _poor_guesses(cases: Sequence[Case]) -> None:
    pairs = [(a, b) for c in cases if (a := c.near) and (b := c.others.get("guess moved")) and a.HasField("latitude")]
    moves_km = [
        distance_km(a.latitude, a.longitude, b.latitude, b.longitude) for a, b in pairs if b.HasField("latitude")
    ]
    followed = sum(km > (MOVED_KM - NEAR_KM) / 3 for km in moves_km)
    print(
        f"With the guess moved {MOVED_KM - NEAR_KM:.0f} km, {followed} of {len(moves_km)} centres move a third as far,"
    )
    print(f"and {len(pairs) - len(moves_km)} more are no longer given.")
    rows = []
    for name, is_typhoon in (("typhoons", True), ("weaker storms", False)):
        own = [c for c in cases if "far" in c.others and (c.example.truth.vmax_ms >= TYPHOON_MS) == is_typhoon]
        given = [(case, fix) for case in own if (fix := case.others["far"])]
        off_ms, sigma_ms = np.abs([(case.off_ms(fix), fix.vmax_error_ms) for case, fix in given]).T
        off_km = [case.off_km(fix) for case, fix in given if fix.HasField("latitude")]
        centres = f"{len(off_km)}, worst {max(off_km, default=0):.0f} km"
        rows.append([name, len(own), len(given), f"{off_ms.mean() / KNOT_MS:.1f}", sum(off_ms > 3 * sigma_ms), centres])
    header = ["Storms", "Images", "Given a wind", "Mean error, kt", "Over 3σ", "Centres"]
    print_table(f"Infrared, from guesses {FAR_KM:.0f} km off", header, rows)
    empty = [fix for case in cases for fix in case.empty]
    found = [fix for fix in empty if fix]
    gales, centred = sum(fix.vmax_ms >= GALE_MS for fix in found), sum(fix.HasField("latitude") for fix in found)
    print(f"Of {len(empty)} guesses {NO_STORM_KM:.0f} km from the storm, {len(found)} give a wind,", end=" ")
    print(f"{gales} a gale and {centred} a centre.")


def _changes(cases: Sequence[Case]) -> None:
    rows = []
    for name in ("guess moved", "mirrored", "one line in 20 missing", "8 km pixels for 2 km"):
        change_kt = [abs(b.vmax_ms - a.vmax_ms) / KNOT_MS for c in cases if (a := c.near) and (b := c.others.get(name))]
        rows.append([name, len(change_kt), f"{np.mean(change_kt):.1f}", f"{max(change_kt):.1f}"])
    print_table("Infrared wind: change with the image, kt", ["Change", "Images", "Mean", "Most"], rows)


def _classes(wind_ms: np.ndarray) -> list[np.ndarray]:
    return [(wind_ms >= least * KNOT_MS) & (wind_ms < most * KNOT_MS) for least, most in CLASSES_KT.values()]


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


if __name__ == "__main__":
    main()

"""One small file of each format that no library here writes."""

import struct

import netCDF4
import numpy as np


def _codes(moment, per_unit, zero, dtype):
    return np.nan_to_num(np.rint(moment.values().astype(float) * per_unit + zero)).astype(dtype)


def cinrad_standard(volume, scan_type=0):
    """With 2-byte velocity, an unused moment before it, and two PRFs of 3:2 at 10 cm."""
    content = struct.pack("<4sHHi20x", b"RSTM", 2, 0, 1)
    site = (volume.site.encode(), volume.latitude, volume.longitude, round(volume.altitude_m), 2997.92458)
    content += struct.pack("<8s32xffi4xf68x", *site) + struct.pack("<164xi8xi76x", scan_type, len(volume.sweeps))
    for sweep in volume.sweeps:
        spacing_m = round(sweep.gate_spacing_m)
        content += struct.pack("<8xffi24xii28xf172x", 540, 360, 2, spacing_m, spacing_m, sweep.nyquist_ms[0])
    radials = []
    for cut, sweep in enumerate(volume.sweeps, 1):
        velocity, dbz = _codes(sweep.velocity, 100, 32768, "<u2"), _codes(sweep.reflectivity, 2, 66, "u1")
        velocity[velocity == 0] = 1  # range-folded
        statuses = [0] + [1] * (len(dbz) - 2) + [4 if cut == len(volume.sweeps) else 2]
        for ray, status in enumerate(statuses):
            moments = b"".join(
                struct.pack("<iiih2xi12x", kind, per_unit, zero, codes.itemsize, codes.nbytes) + codes.tobytes()
                for kind, per_unit, zero, codes in (
                    (2, 2, 66, dbz[ray]),
                    (4, 2, 129, dbz[0]),
                    (3, 100, 32768, velocity[ray]),
                )
            )
            seconds, microseconds = divmod(round(1e6 * (volume.time.timestamp() + sweep.ray_time_s[ray])), 10**6)
            where = (ray + 1, cut, sweep.azimuth_deg[ray], sweep.elevation_deg)
            radials += [struct.pack("<i8xiiffiiii20x", status, *where, seconds, microseconds, len(moments), 3), moments]
    return content + b"".join(radials)


def furuno(volume, version):
    """The first sweep as SCN (version 3) or SCNX (version 10), turning at 4 rpm."""
    sweep, time = volume.sweeps[0], volume.time.timetuple()[:6]
    rays, gates = sweep.velocity.codes.shape
    header = bytearray(156 if version == 10 else 80)
    struct.pack_into("<2H", header, 0, len(header), version)
    if version == 10:
        struct.pack_into("<H5BxH5Bx", header, 4, *time, *time)
        struct.pack_into("<3i", header, 26, round(volume.latitude * 1e5), round(volume.longitude * 1e5), 30_000)
        struct.pack_into("<H", header, 80, round(10 * sweep.nyquist_ms[0]))
        struct.pack_into("<5H", header, 96, 1, 40, rays, gates, round(sweep.gate_spacing_m))
        struct.pack_into("<H", header, 136, 0b110)
    else:
        struct.pack_into("<6Hh4xh4x3H", header, 4, *time, int(volume.latitude), int(volume.longitude), 3, 0, 40)
        struct.pack_into("<3H", header, 42, rays, gates, round(100 * sweep.gate_spacing_m))
        struct.pack_into("<7H", header, 62, *time, 0b110)
    angles = np.zeros((rays, 4), "<u2")
    angles[:, 1], angles[:, 2] = np.rint(100 * sweep.azimuth_deg), np.rint(100 * sweep.ray_elevation_deg)
    moments = [_codes(moment, 100, 32768, "<u2") for moment in (sweep.reflectivity, sweep.velocity)]
    return bytes(header) + np.hstack([angles, *moments]).tobytes()


def odim_scan(volume, index, path, **how):
    """One sweep's velocity as an ODIM SCAN, with no data marked both as `undetect` and as `nodata`."""
    sweep = volume.sweeps[index]
    codes = sweep.velocity.codes.copy()
    codes[::2][codes[::2] == 0] = 255
    nominal = {"date": f"{volume.time:%Y%m%d}", "time": f"{volume.time:%H%M%S}"}
    groups = {
        "what": {"object": "SCAN", "source": "WMO:00000,NOD:twsim", **nominal},
        "where": {"lat": volume.latitude, "lon": volume.longitude, "height": volume.altitude_m},
        "how": how,
        "dataset1/where": {"elangle": sweep.elevation_deg, "rscale": sweep.gate_spacing_m, "rstart": 0.0},
        "dataset1/how": {"startazA": (sweep.azimuth_deg - 0.5) % 360, "stopazA": (sweep.azimuth_deg + 0.5) % 360},
        "dataset1/what": {"gain": 0.5, "offset": -64.5, "nodata": 255.0, "undetect": 0.0},
        "dataset1/data1/what": {"quantity": "VRADH"},
    }
    with netCDF4.Dataset(path, "w") as root:
        for name, attributes in groups.items():
            root.createGroup(name).setncatts(attributes)
        data = root["dataset1/data1"]
        dimensions = [data.createDimension(f"n{axis}", size) for axis, size in enumerate(codes.shape)]
        data.createVariable("data", "u1", dimensions, fill_value=False)[...] = codes
    return path

import bz2
from dataclasses import replace

import numpy as np
import pytest

from eyewall.radar.volume import Moment
from eyewall_radar_ingest.read import read_volume
from eyewall_simulator.radar.files import write_cinrad, write_nexrad
from tests.radar_ingest.volumes import SITES, assert_same_velocity, make_sweep, make_volume

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
VOLUME = make_volume(latitude=-17.5, longitude=-179.5)


def test_py_art_reads_the_nexrad_file(tmp_path):
    import pyart

    radar = pyart.io.read(str(write_nexrad(VOLUME, tmp_path)))
    assert (radar.latitude["data"], radar.longitude["data"], radar.altitude["data"]) == (-17.5, -179.5, 300)
    assert radar.fixed_angle["data"] == pytest.approx([0.5, 1.5, 2.5], abs=0.01)
    for index, sweep in enumerate(VOLUME.sweeps):
        np.testing.assert_array_equal(radar.get_field(index, "velocity").filled(np.nan), sweep.velocity.values())
        np.testing.assert_array_equal(
            radar.get_field(index, "reflectivity").filled(np.nan), sweep.reflectivity.values()
        )
        np.testing.assert_allclose(radar.get_azimuth(index), sweep.azimuth_deg, atol=1e-4)
        np.testing.assert_array_equal(radar.range["data"], sweep.range_m)
        assert radar.get_nyquist_vel(index) == 27.0


def test_metpy_reads_the_nexrad_file(tmp_path):
    from metpy.io import Level2File

    for radials, sweep in zip(Level2File(str(write_nexrad(VOLUME, tmp_path))).sweeps, VOLUME.sweeps, strict=True):
        np.testing.assert_array_equal([radial[4][b"VEL"][1] for radial in radials], sweep.velocity.values())


def test_the_cinrad_file_has_its_moments_where_real_ones_do(tmp_path):
    path = write_cinrad(replace(VOLUME, site="Z9999"), tmp_path)
    radials = np.frombuffer(bz2.decompress(path.read_bytes()), np.uint8).reshape(1080, 2432)
    np.testing.assert_array_equal(radials[:360, 128:138], VOLUME.sweeps[0].reflectivity.codes[:, 2::4])
    np.testing.assert_array_equal(radials[:360, 588:628], VOLUME.sweeps[0].velocity.codes)
    assert_same_velocity(read_volume(path, SITES).sweeps, VOLUME.sweeps)


def test_winds_past_63_metres_a_second_are_written_in_whole_metres(tmp_path):
    fast = replace(make_sweep(), velocity=Moment(4 * make_sweep().velocity.values()))
    assert_same_velocity(read_volume(write_nexrad(make_volume(fast), tmp_path)).sweeps, [fast])


def test_cinrad_refuses_more_gates_than_a_radial_holds(tmp_path):
    with pytest.raises(ValueError, match="920"):
        write_cinrad(make_volume(make_sweep(gates=921)), tmp_path)

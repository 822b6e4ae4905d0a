"""The simulator's fast radiative transfer, against pyrtlib's own."""

from dataclasses import replace

import numpy as np
import pytest

from eyewall_simulator.sounder.absorption import MODEL
from eyewall_simulator.sounder.atmosphere import clear_sea, spread, tropical_temperature_k, vapour_of
from eyewall_simulator.sounder.radiance import LAYERS_HPA, brightness_k

# Channel: frequencies evenly across its passband.
PASSBANDS = {
    2: [31.4],
    3: [50.3],
    **{c: centre + np.linspace(-0.45, 0.45, 10) * width for c, centre, width in ((6, 54.4, 0.4), (8, 55.5, 0.33))},
}


def column():
    temperature = tropical_temperature_k()[None] + 3.0 * np.sin(2.0 * np.log(LAYERS_HPA))
    return clear_sea(temperature, vapour_of(temperature, 0.6), 1000.0, 299.5)


def pyrtlib_run(air, zenith_deg, emissivity):
    spectrum = pytest.importorskip("pyrtlib.tb_spectrum")
    pressure = np.concatenate([np.geomspace(1000.0, 30.0, 70), np.geomspace(25.0, 0.2, 10)])
    temperature = np.interp(np.log(pressure), np.log(LAYERS_HPA), air.temperature_k[0])
    humidity = np.where(pressure > 100.0, 0.6, 1e-4)
    virtual = temperature / (1 - 0.378 * np.interp(pressure, LAYERS_HPA, air.vapour[0]))
    height = np.append(0.0, np.cumsum(0.02927 * (virtual[1:] + virtual[:-1]) / 2 * -np.diff(np.log(pressure))))

    def run(frequencies, from_space):
        elevation = np.array([90.0 - zenith_deg])
        model = spectrum.TbCloudRTE(height, pressure, temperature, humidity, frequencies, elevation)
        model.init_absmdl(MODEL)
        model.satellite, model.emissivity = from_space, emissivity
        return model.execute()

    seen = {}
    for channel, frequencies in PASSBANDS.items():
        down = run(np.array(frequencies), from_space=True)
        seen[channel] = down.tbtotal.mean()
        if channel <= 6:  # pyrtlib leaves out the sky that the surface reflects
            sky = run(np.array(frequencies), from_space=False).tbtotal
            seen[channel] += ((1 - emissivity) * sky * np.exp(-down.taudry - down.tauwet)).mean()
    return seen, temperature[0]


def test_tabulated_transfer_matches_a_full_pyrtlib_run():
    expected, surface_k = pyrtlib_run(column(), 40.0, 0.6)
    air = replace(column(), land_emissivity=np.array([0.6]), surface_k=np.array([surface_k]))
    found = brightness_k(air, np.array([40.0]))[0]
    for channel, kelvin in expected.items():
        assert found[channel - 1] == pytest.approx(kelvin, abs=0.2 if channel >= 6 else 0.7)


def test_ice_cools_the_channels_in_the_ratios_that_real_convection_does():
    # Over 108 icy tropical footprints of two NOAA-15 orbits, channels 6 and 7 lose 0.37 and 0.12 of what 5 loses.
    wet = replace(column(), liquid_mm=spread(2.0, 950.0, 550.0))
    icy = replace(wet, ice_depth=spread(0.05, 550.0, 300.0))
    change = (brightness_k(icy, np.array([30.0])) - brightness_k(wet, np.array([30.0])))[0]
    assert change[4] < -3.0
    assert change[5:7] / change[4] == pytest.approx([0.37, 0.12], abs=0.04)

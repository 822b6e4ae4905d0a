"""The wheel, with none of the extras' packages, outside the checkout."""

import subprocess
import sys
import tomllib
import venv
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from eyewall.geodesy import distance_km
from tests.cli.command import by_kind, eyewall
from tests.real_data import REPOSITORY


def installed_closure(requirements):
    """The installed distributions that these requirements need."""
    needed, waiting = {}, [(Requirement(text), "") for text in requirements]
    while waiting:
        requirement, extra = waiting.pop()
        if requirement.marker and not requirement.marker.evaluate({"extra": extra}):
            continue
        found = distribution(requirement.name)
        if found.name not in needed or requirement.extras:
            needed[found.name] = found
            waiting += [(Requirement(text), e) for text in found.requires or () for e in ("", *requirement.extras)]
    return needed.values()


def install(folder, extras=()):
    """An environment with the wheel and links to what it declares, which needs no network. Gives its `eyewall`."""
    project = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/*/site-packages"))
    requirements = [*project["dependencies"], *(r for extra in extras for r in project["optional-dependencies"][extra])]
    for needed in installed_closure(requirements):
        for name in {file.parts[0] for file in needed.files} - {"..", "__pycache__"}:
            if not (packages / name).exists():
                (packages / name).symlink_to(Path(needed.locate_file(name)))
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=REPOSITORY, check=True
    )
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python", "install", "--no-deps", "--no-index"]
    subprocess.run([*pip, *folder.glob("*.whl")], check=True)
    return folder / "bin/eyewall"


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return [install(tmp_path_factory.mktemp("bare"))]


def test_with_no_extras_it_fixes_harvey_and_draws_it(data, program, tmp_path):
    track = data / "tracks/AL092017_HARVEY_74.txt"
    done = eyewall(
        "analyze", data / "radar/harvey2017", "--storms", track, "--json", "--out", tmp_path, program=program
    )
    (fix,) = by_kind(done.stdout)["fix"]
    assert done.returncode == 0
    assert distance_km(fix["latitude"], fix["longitude"], 28.112, -97.012) < 15
    assert any(uri.endswith(".png") and Path(uri).exists() for uri in fix["product_uris"])


def test_a_format_whose_reader_is_missing_names_the_extra(data, program):
    done = eyewall("analyze", data / "radar/mawar2023", data / "sounder/amse_55.bufr", "--json", program=program)
    details = " ".join(rejection["detail"] for rejection in by_kind(done.stdout)["rejection"])
    assert "'radar-ingest' extra" in details
    assert "'amsu-retrieve' extra" in details

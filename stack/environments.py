"""Python environments that hold only what Eyewall declares for some extras, made without a network."""

import subprocess
import sys
import tomllib
import venv
from collections.abc import Iterable
from importlib.metadata import Distribution, distribution
from pathlib import Path

from packaging.requirements import Requirement

from stack.process import STATE

_REPOSITORY = STATE.parent
_PYPROJECT = tomllib.loads((_REPOSITORY / "pyproject.toml").read_text())


def with_checkout(folder: Path, extras: Iterable[str]) -> list[str]:
    """The command `eyewall`, run from the checkout's source, whose compiled kernels it shares."""
    sources = (
        (_REPOSITORY / package).parent
        for package in _PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    )
    (_link_dependencies(folder, extras) / "eyewall.pth").write_text("".join(f"{source}\n" for source in sources))
    return [str(folder / "bin" / "python"), "-m", "eyewall_cli"]


def with_wheel(folder: Path) -> list[str]:
    """The command `eyewall`, from a wheel built now, with no extras."""
    _link_dependencies(folder, ())
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=_REPOSITORY, check=True
    )
    pip = [
        sys.executable,
        "-m",
        "pip",
        "--python",
        str(folder / "bin" / "python"),
        "install",
        "--no-deps",
        "--no-index",
    ]
    subprocess.run([*pip, *folder.glob("*.whl")], check=True)
    return [str(folder / "bin" / "eyewall")]


def _link_dependencies(folder: Path, extras: Iterable[str]) -> Path:
    """Makes the environment, with links to this one's packages, and gives its site-packages."""
    project = _PYPROJECT["project"]
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/*/site-packages"))
    requirements = [*project["dependencies"], *(r for extra in extras for r in project["optional-dependencies"][extra])]
    for needed in _closure(requirements):
        for name in {file.parts[0] for file in needed.files or ()} - {"..", "__pycache__"}:
            if not (packages / name).exists():
                (packages / name).symlink_to(str(needed.locate_file(name)))
    return packages


def _closure(requirements: Iterable[str]) -> Iterable[Distribution]:
    needed: dict[tuple[str, frozenset[str]], Distribution] = {}
    waiting = [(Requirement(text), "") for text in requirements]
    while waiting:
        requirement, extra = waiting.pop()
        key = requirement.name, frozenset(requirement.extras)
        if key not in needed and (not requirement.marker or requirement.marker.evaluate({"extra": extra})):
            needed[key] = found = distribution(requirement.name)
            waiting += [(Requirement(text), e) for text in found.requires or () for e in ("", *requirement.extras)]
    return needed.values()

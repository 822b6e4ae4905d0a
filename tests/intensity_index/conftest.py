import pytest

from eyewall.v1.fix_pb2 import Fix
from tests.intensity_index.writers import only, write_cf


@pytest.fixture(scope="session")
def plain_file(tmp_path_factory):
    """The simulated storm in the plainest CF file."""
    return write_cf(tmp_path_factory.mktemp("infrared") / "plain.nc")


@pytest.fixture(scope="session")
def plain_fix(plain_file):
    return only(Fix, [plain_file])

"""The folder that `watch` and `serve` take files from."""

from collections.abc import Iterable

from eyewall.errors import Rejected
from eyewall.watch.folder import Folder
from eyewall_cli.options import bad_usage


def watched_folder(root: str, own_files: Iterable[str | None]) -> Folder:
    """Checked before any work starts. Products, and files given as options, are not input even if they lie in it."""
    folder = Folder(root, filter(None, own_files))
    try:
        folder.check()
    except Rejected as rejected:
        bad_usage(rejected.detail)
    return folder

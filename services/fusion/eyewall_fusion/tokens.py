"""Who may read and who may write, for gRPC and the web page alike."""

import hmac
from enum import IntEnum


class Right(IntEnum):
    """Each includes those below it."""

    NONE = 0
    READ = 1
    WRITE = 2


class Tokens:
    def __init__(self, read: str = "", write: str = "") -> None:
        """Each is a list of tokens, separated by commas."""
        self._rights = [
            (token.encode(), right)
            for tokens, right in ((read, Right.READ), (write, Right.WRITE))
            for token in tokens.replace(",", " ").split()
        ]
        # A setting that holds only separators locks everyone out, and does not let everyone in.
        self.required = bool(read or write)

    def right(self, authorization: str) -> Right:
        """What the header `Bearer TOKEN` allows. With no tokens set, anyone may do anything."""
        if not self.required:
            return Right.WRITE
        scheme, _, token = authorization.strip().partition(" ")
        offered = token.strip().encode(errors="replace") if scheme.lower() == "bearer" else b""
        return max((right for known, right in self._rights if hmac.compare_digest(known, offered)), default=Right.NONE)

"""Who may read, and who may change."""

import hmac
import ipaddress
from dataclasses import dataclass
from urllib.parse import urlsplit

from fastapi import HTTPException, Request

from lcvitals.web.uploads import LARGEST_MB

COOKIE = "lcvitals"
HEADERS = {
    # Plotly sets styles inline, and draws a heat map as a data: image.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "frame-ancestors 'none'; base-uri 'none'; form-action 'self'",
    "X-Content-Type-Options": "nosniff",
}
_LARGEST_FORM_BYTES = 100_000


def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())


@dataclass(frozen=True)
class Guard:
    is_local: bool
    """It listens on loopback only."""
    token: str | None = None

    @property
    def session(self) -> str:
        """A browser's cookie, from which the token cannot be read."""
        return hmac.new((self.token or "").encode(), b"lcvitals session", "sha256").hexdigest()

    def bears_token(self, request: Request) -> bool:
        return bool(self.token) and _same(request.headers.get("authorization", ""), f"Bearer {self.token}")

    def check(self, request: Request) -> None:
        host, path = request.headers.get("host", ""), request.scope["path"]
        # A web page elsewhere can point its own name at this PC.
        if self.is_local and not is_loopback(_hostname(host)):
            raise HTTPException(403, "this address is served only as localhost or 127.0.0.1")
        has_token = self.bears_token(request)
        is_known = has_token or _same(request.cookies.get(COOKIE, ""), self.session)
        if not (self.is_local or is_known or path == "/healthz" or path.startswith("/static/")):
            raise HTTPException(401, "the token is missing or wrong", {"WWW-Authenticate": "Bearer"})
        if request.method in ("GET", "HEAD"):
            return
        if not has_token and request.headers.get("origin") not in (f"http://{host}", f"https://{host}"):
            raise HTTPException(403, "a change must come from the dashboard itself, or carry the token")
        if "transfer-encoding" in request.headers:
            raise HTTPException(411, "the request must state its Content-Length")
        is_upload = path == "/api/uploads"
        if int(request.headers.get("content-length", 0)) > (LARGEST_MB * 10**6 if is_upload else _LARGEST_FORM_BYTES):
            raise HTTPException(413, f"the file is over {LARGEST_MB} MB" if is_upload else "the text is too long")


def _hostname(host: str) -> str | None:
    try:
        return None if "@" in host else urlsplit(f"//{host}").hostname
    except ValueError:
        return None

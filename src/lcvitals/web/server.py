"""Runs the dashboard in a thread."""

import mimetypes
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from lcvitals.model import ConfigError
from lcvitals.service.serving import Serving
from lcvitals.web.app import create_app
from lcvitals.web.guard import Guard, is_loopback


@contextmanager
def dashboard(serving: Serving, host: str = "127.0.0.1", port: int = 0, token: str | None = None) -> Iterator[str]:
    """Gives its address. Port 0 takes a free one."""
    if not token and not is_loopback(host):
        raise ConfigError(f"other PCs could reach {host}, so it needs a token: set LCVITALS_TOKEN, or give --token")
    if token and not (token.isascii() and token.isprintable() and " " not in token):
        raise ConfigError("the token may hold only English letters, digits and punctuation")
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise ConfigError(f"port {port} of {host} cannot be used: {error.strerror}; choose one with --port") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each small answer waits 40 ms
    # The Windows registry may call a script plain text, which a browser then refuses to run.
    mimetypes.add_type("text/javascript", ".js")
    app = create_app(serving, Guard(is_loopback(host), token))
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", ws="none", timeout_graceful_shutdown=2))
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    name = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    with listener:
        thread.start()
        try:
            yield f"http://{name}:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()

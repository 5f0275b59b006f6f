"""Serves the lab to this computer's own browser, and to no other page in it."""

import logging
import os
import socket
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import flask
from dash import Dash
from werkzeug.serving import BaseWSGIServer, make_server

from gridsim.errors import FileError, ResourceError
from gridsim.lab.app import make_app
from gridsim.lab.bench import Bench
from gridsim.lab.uploads import MAX_UPLOAD_BYTES

LOOPBACK = "127.0.0.1"
MAX_REQUEST_BYTES = MAX_UPLOAD_BYTES * 3 // 2  # Base64 adds a third


@contextmanager
def lab_server(port: int, campaigns: Sequence[Path] = ()) -> Iterator[BaseWSGIServer]:
    """A server that listens, and awaits `serve_forever`. Uploads are deleted on leaving."""
    for path in campaigns:
        if not path.is_file():
            raise FileError(f"{path}: there is no such file.")
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise ResourceError(f"Port {port} cannot be used: {cause}. Try --port 0.") from None
    logging.getLogger("werkzeug").setLevel(logging.WARNING)
    uploads = tempfile.TemporaryDirectory(prefix="gridsim-lab-", ignore_cleanup_errors=True)
    with listener, uploads as folder:
        bench = Bench(Path(folder))
        for path in campaigns:
            bench.offer(path)
        app = make_app(bench)
        _guard(app)
        port = listener.getsockname()[1]
        server = make_server(LOOPBACK, port, app.server, threaded=True, fd=listener.fileno())
        try:
            yield server
        finally:
            server.server_close()


def _guard(app: Dash) -> None:
    server = app.server
    server.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    policy = (
        f"default-src 'self'; script-src 'self' {' '.join(app.csp_hashes())}; "
        "style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "object-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    )

    def refuse_strangers() -> None:
        # Any site can point a name of its own at 127.0.0.1; the Host header gives that away.
        host = flask.request.headers.get("Host", "")
        origin = flask.request.headers.get("Origin", f"http://{host}")
        name, _, port = host.partition(":")
        is_local = name.lower() in (LOOPBACK, "localhost") and (port or "80").isdecimal()
        if not is_local or origin != f"http://{host}":
            flask.abort(403, "The lab answers only its own page, at 127.0.0.1 or localhost.")

    def add_policy(response: flask.Response) -> flask.Response:
        response.headers["Content-Security-Policy"] = policy
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response

    server.before_request_funcs.setdefault(None, []).insert(0, refuse_strangers)
    server.after_request(add_policy)

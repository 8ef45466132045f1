"""Refuse requests that other web sites make, and limit what the page itself may do."""

from flask import Flask, Response, abort, request

LOOPBACK = "127.0.0.1"

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; connect-src 'self'; img-src data:; "
        "style-src 'self' 'unsafe-inline'; form-action 'none'; frame-ancestors 'none'; "
        "base-uri 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def protect(app: Flask, port: int) -> None:
    """Make the application answer only its own page."""
    # A browser omits the default port.
    hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}

    @app.before_request
    def refuse_other_sites() -> None:
        # Another site can point its own name at 127.0.0.1. The Host header then has that name.
        if (host := request.headers.get("Host", "").lower()) not in hosts:
            abort(403, f"Open this page as http://{LOOPBACK}:{port}/.")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            abort(403, "This server does not accept requests from other web pages.")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

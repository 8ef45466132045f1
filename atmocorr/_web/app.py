"""The routes of the page. Each one reads the request, and hands the work to a `Visit`."""

import io
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from flask import Flask, Response, request, send_file, session
from flask.typing import ResponseReturnValue
from werkzeug.exceptions import HTTPException

from atmocorr._web.errors import FieldError
from atmocorr._web.pages import error_text, form_page
from atmocorr._web.safety import protect
from atmocorr._web.uploads import Uploads
from atmocorr._web.visit import Visit


def create_app(
    port: int, folder: Path, predict: click.Command, run: Callable[[Callable[[], Any]], Any]
) -> Flask:
    """Return the application. It stores uploads in ``folder``, and gives its jobs to ``run``."""
    app = Flask(__name__)
    app.config.update(
        SECRET_KEY=secrets.token_bytes(32),
        # A browser sends a cookie to every port, and another server may run on one of them.
        SESSION_COOKIE_NAME=f"atmocorr-{port}",
        SESSION_COOKIE_SAMESITE="Strict",
    )
    protect(app, port)
    visits: dict[str, Visit] = {}

    def visit() -> Visit:
        key = session.setdefault("visit", secrets.token_hex(16))
        return visits.setdefault(key, Visit(Uploads(folder / secrets.token_hex(8)), predict))

    def answer(step: Callable[..., Any], *arguments: object) -> Any:
        own = visit()
        return run(lambda: step(own, *arguments))

    @app.get("/")
    def page() -> str:
        visit()
        return form_page()

    @app.post("/upload")
    def upload() -> ResponseReturnValue:
        return answer(Visit.upload, request.files.getlist("files"))

    @app.post("/<any(columns, weather, result):step>")
    def form_step(step: str) -> ResponseReturnValue:
        return answer(getattr(Visit, step), request.form.to_dict())

    @app.post("/module/<int:number>")
    def module(number: int) -> ResponseReturnValue:
        return answer(Visit.module, request.form.to_dict(), number)

    @app.post("/details/<token>")
    def details(token: str) -> ResponseReturnValue:
        return answer(Visit.details, token)

    @app.post("/download/<token>/<kind>")
    def download(token: str, kind: str) -> Response:
        name, content = answer(Visit.download, token, kind)
        return send_file(io.BytesIO(content), as_attachment=True, download_name=name)

    @app.errorhandler(FieldError)
    def input_error(error: FieldError) -> ResponseReturnValue:
        message = error_text(error.error, visit().uploads)
        return {"field": error.field, "code": error.error.code, "message": message}, 422

    app.register_error_handler(HTTPException, _http_error)
    return app


def _http_error(error: HTTPException) -> ResponseReturnValue:
    message = error.description
    if error.code == 500:
        message = (
            "atmocorr failed unexpectedly. The details are in the window where the server runs. "
            "Please report them."
        )
    return {"message": message}, error.code or 500

"""The FastAPI application: routes, access check and error answers."""

from collections.abc import Callable
from importlib.metadata import version
from typing import Any

from fastapi import Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException
from starlette.responses import JSONResponse, Response

from gaitloop.console import pages
from gaitloop.console.access import LIVENESS_PATH, AccessCheck, display_token
from gaitloop.console.listener import Peer
from gaitloop.console.polling import Polling
from gaitloop.console.refusals import Refusal
from gaitloop.console.routes import config, control, fittings, live, participants, protocol, training, visits
from gaitloop.console.service import ConsoleService
from gaitloop.console.visits.store import Unusable
from gaitloop_proto.messages import FieldError


def openapi_document() -> dict[str, Any]:
    """What `/openapi.json` serves."""
    return _routed_app().openapi()


def create_app(console: ConsoleService, token: str, trust: Callable[[Peer], None]) -> FastAPI:
    """The application that serves one console."""
    app = _routed_app()
    # Not a coroutine, so that it runs in a thread: making it takes long enough to delay a stop.
    app.add_route("/openapi.json", lambda _: JSONResponse(app.openapi()), include_in_schema=False)
    app.state.console, app.state.display_token = console, display_token(token)
    app.add_middleware(Polling)
    app.add_middleware(AccessCheck, token=token, trust=trust)
    app.add_api_websocket_route("/api/v1/live", live.live)
    pages.add_to(app, token)

    @app.exception_handler(Refusal)
    async def refused(_: Request, refusal: Refusal) -> Response:
        return refusal.response()

    @app.exception_handler(Unusable)
    async def not_stored(_: Request, error: Unusable) -> Response:
        return Refusal(507, str(error)).response()

    @app.exception_handler(HTTPException)
    async def not_routed(_: Request, error: HTTPException) -> Response:
        return Refusal(error.status_code, error.detail).response(dict(error.headers or {}))

    @app.exception_handler(RequestValidationError)
    async def invalid(_: Request, error: RequestValidationError) -> Response:
        errors = [
            FieldError(
                field=".".join(map(str, item["loc"][1:])), message=item["msg"].removeprefix("Value error, ")
            )
            for item in error.errors()[:20]
        ]
        return Refusal(422, errors=errors).response()

    return app


def _routed_app() -> FastAPI:
    # No documentation pages: they would load scripts from the internet.
    app = FastAPI(title="gaitloop", version=version("gaitloop"), openapi_url=None)
    # `AccessCheck` checks the token; this only puts it in the OpenAPI document.
    bearer = Depends(HTTPBearer(auto_error=False))
    for module in (control, config, protocol, live, participants, visits, fittings, training):
        app.include_router(module.router, dependencies=[bearer, Depends(live.refuse_if_outdated)])

    @app.get(LIVENESS_PATH)
    async def liveness(response: Response) -> dict[str, bool]:
        """Answers without the token, and tells nothing else."""
        response.headers["Connection"] = "close"
        return {"alive": True}

    return app

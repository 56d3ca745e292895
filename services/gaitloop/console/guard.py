"""Stands before every route: the token, the page's origin and the size of the body."""

import asyncio
import secrets
from urllib.parse import urlsplit

from pydantic_core import from_json
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from gaitloop.console.refusals import Refusal
from gaitloop_proto.messages import FieldError

LIVENESS_PATH = "/healthz"
MAX_BODY_BYTES = 64 * 1024
_BODY_TIMEOUT_S = 10
_POLICY_VIOLATION = 1008


class Guard:
    """Closed by default, so that a new route cannot be left open by mistake."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan" or (scope["type"], scope["path"]) == ("http", LIVENESS_PATH):
            return await self._app(scope, receive, send)
        try:
            headers = Headers(scope=scope)
            self._admit(headers)
            if scope["type"] == "http":
                receive = await _checked_body(scope, headers, receive)
        except Refusal as refusal:
            if scope["type"] == "websocket":
                return await send({"type": "websocket.close", "code": _POLICY_VIOLATION})
            challenge = {"WWW-Authenticate": "Bearer"} if refusal.status == 401 else {}
            return await refusal.response(challenge)(scope, receive, send)
        return await self._app(scope, receive, send)

    def _admit(self, headers: Headers) -> None:
        scheme, _, token = headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer" or not secrets.compare_digest(token.strip().encode(), self._token):
            raise Refusal(401, "Send the console's token as `Authorization: Bearer TOKEN`.")
        if "origin" in headers and _host_of(headers["origin"]) != headers.get("host"):
            raise Refusal(403, "Another site's page may not drive the console.")


def _host_of(origin: str) -> str:
    try:
        return urlsplit(origin).netloc
    except ValueError:
        return ""


async def _checked_body(scope: Scope, headers: Headers, receive: Receive) -> Receive:
    too_large = Refusal(413, f"The body is larger than the limit of {MAX_BODY_BYTES} bytes.")
    if int(headers.get("content-length", 0)) > MAX_BODY_BYTES:
        raise too_large
    body, more = b"", True
    try:
        async with asyncio.timeout(_BODY_TIMEOUT_S):
            while more:
                part = await receive()
                if part["type"] == "http.disconnect":
                    raise Refusal(400, "The request was cut short.")
                body, more = body + part.get("body", b""), part.get("more_body", False)
                if len(body) > MAX_BODY_BYTES:
                    raise too_large
    except TimeoutError:
        raise Refusal(408, "The body took too long to arrive.") from None
    # A stop is carried out whatever came with it.
    body = b"" if scope["path"].startswith("/api/v1/safety/") else body.removeprefix(b"\xef\xbb\xbf")
    if body:
        try:
            from_json(body)  # Stricter than the router's parser about nesting and broken Unicode.
        except ValueError as error:
            raise Refusal(
                422, errors=[FieldError(field="", message=f"The body is not JSON: {error}")]
            ) from None
    # All bodies are JSON, whatever `curl -d` calls them.
    others = [header for header in scope["headers"] if header[0] != b"content-type"]
    scope["headers"] = [*others, (b"content-type", b"application/json")]
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay

"""The one shape of every error that the API returns."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel
from starlette.responses import JSONResponse

from gaitloop_proto.messages import FieldError


class Problem(BaseModel):
    """The body of every error."""

    detail: str
    """All the reasons, as one text."""
    reasons: list[str]
    errors: list[FieldError]
    """With status 422: each field at fault."""


class Refusal(Exception):
    """Raised in a route, to answer with an error."""

    def __init__(self, status: int, *reasons: str, errors: Sequence[FieldError] = ()) -> None:
        self.status, self.errors = status, list(errors)
        self.reasons = [*reasons, *(f"{e.field}: {e.message}" if e.field else e.message for e in errors)]

    def response(self, headers: dict[str, str] | None = None) -> JSONResponse:
        problem = Problem(detail=" ".join(self.reasons), reasons=self.reasons, errors=self.errors)
        return JSONResponse(problem.model_dump(), self.status, headers)


_MEANINGS = {
    401: "The token is missing or wrong",
    403: "The request came from another site's page, or with the display's token",
    404: "There is no such thing",
    409: "Refused in the present state; `reasons` says why",
    412: "The settings or the fitting have changed since those of `If-Match`, and nothing was changed",
    413: "The body is too large",
    422: "The body is invalid; `errors` names the fields",
    431: "The address and headers are too large",
    503: "The service that must answer is not responding",
    507: "The disk or the database could not be used, and nothing was changed",
}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI description of the errors that a route can give."""
    return {status: {"model": Problem, "description": _MEANINGS[status]} for status in statuses}

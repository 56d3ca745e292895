"""Calls to the stack's own console. Not urllib, which would send the token through any configured proxy."""

import json
from contextlib import closing
from http.client import HTTPConnection, HTTPException

from gaitloop.runtime.environment import Environment
from gaitloop.runtime.settings import Values


def call(place: Environment, method: str, route: str) -> Values | None:
    """The answer, or None if the console is not up or refuses."""
    headers = {"Authorization": f"Bearer {place.secret('console', 'token')}"}
    try:
        with closing(HTTPConnection(place.http_host, place.http_port, timeout=5)) as connection:
            connection.request(method, f"/api/v1{route}", headers=headers)
            response = connection.getresponse()
            return dict(json.load(response)) if response.status == 200 else None
    except (OSError, HTTPException, ValueError):
        return None

"""Calls to the stack's own console. Not urllib, which would send the token through any configured proxy."""

import json
import ssl
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection

from gaitloop.runtime.environment import Environment
from gaitloop.runtime.settings import Values
from gaitloop.runtime.tls import CERT

_LOOPBACK_OF_ANY = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def call(place: Environment, method: str, route: str) -> Values | None:
    """The answer, or None if the console is not up or refuses."""
    headers = {"Authorization": f"Bearer {place.secret('console', 'token')}"}
    try:
        with closing(_connection(place)) as connection:
            connection.request(method, f"/api/v1{route}", headers=headers)
            response = connection.getresponse()
            return dict(json.load(response)) if response.status == 200 else None
    except (OSError, HTTPException, ValueError):
        return None


def _connection(place: Environment) -> HTTPConnection:
    host = _LOOPBACK_OF_ANY.get(place.http_host, place.http_host)
    if not place.tls_dir:
        return HTTPConnection(host, place.http_port, timeout=5)
    # The certificate need not name this address, so trust the certificate itself.
    context = ssl.create_default_context(cafile=place.tls_dir / CERT)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.check_hostname = False
    return HTTPSConnection(host, place.http_port, timeout=5, context=context)

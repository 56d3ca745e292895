"""Runs uvicorn beside the console's service loop."""

import asyncio
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import uvicorn

from gaitloop.console.app import create_app
from gaitloop.console.service import ConsoleService
from gaitloop.errors import UserError
from gaitloop.runtime.environment import Environment
from gaitloop.runtime.service import Service

_PULSE_S = 0.1


@contextmanager
def serving(console: Service[Any], environment: Environment) -> Iterator[None]:
    assert isinstance(console, ConsoleService)
    app = create_app(console, environment.secret("console", "token"))
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        lifespan="off",
        server_header=False,
        timeout_graceful_shutdown=1,
    )
    config.load()
    server = uvicorn.Server(config)

    async def serve(listener: socket.socket) -> None:
        task = asyncio.create_task(server.serve([listener]))
        while not task.done():
            console.http_alive_at = console.now()
            await asyncio.wait([task], timeout=_PULSE_S)
        task.result()

    with _listen(environment.http_host, environment.http_port) as listener:
        thread = threading.Thread(target=asyncio.run, args=(serve(listener),), daemon=True)
        thread.start()
        try:
            yield
        finally:
            server.should_exit = True
            thread.join(timeout=3)


def _listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise UserError(f"The console cannot listen on {host}:{port}: {error.strerror}.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Connections inherit it.
    return listener

"""The routes: one page, its style and script, and the work that it asks for."""

import asyncio
import socket
from collections.abc import Callable, Sequence
from pathlib import Path

import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from lyssa.web import actions, limits
from lyssa.web.workers.pool import Workers

_HEADERS = {
    # The page may talk to this server alone, and run no script but its own.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data:; form-action 'none'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_STATIC = Path(__file__).parent / "static"
_TYPES = {".css": "text/css", ".js": "text/javascript"}  # Windows' own list is often wrong


class _Work(StreamingResponse):
    """A job's events, one line of JSON each. Closing the connection cancels the job."""

    def __init__(self, workers: Workers, action: str, form: bytes) -> None:
        self.cancelled = asyncio.Event()
        events = workers.run(action, form, self.cancelled)
        super().__init__(events, headers=_HEADERS, media_type="application/x-ndjson")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        listening = asyncio.create_task(self.listen_for_disconnect(receive))
        listening.add_done_callback(lambda _: self.cancelled.set())
        try:
            await self.stream_response(send)
        finally:
            listening.cancel()


def application(workers: Workers, hosts: Sequence[str]) -> Starlette:
    from lyssa.web.rendering import first_page

    html = first_page()

    async def page(_: Request) -> Response:
        return HTMLResponse(html, headers=_HEADERS)

    async def static(request: Request) -> Response:
        path = _STATIC / request.url.path.rpartition("/")[2]
        return Response(path.read_bytes(), headers=_HEADERS, media_type=_TYPES[path.suffix])

    async def work(request: Request) -> Response:
        # Another site's page cannot send JSON without asking first, and is never told that it may.
        if request.headers.get("content-type", "").partition(";")[0] != "application/json":
            return PlainTextResponse("Send the form as JSON.", 415)
        form = bytearray()
        try:
            async for part in request.stream():
                form += part
                if len(form) > limits.REQUEST_BYTES:
                    return PlainTextResponse("This is too much to send. Use a smaller file.", 413)
        except ClientDisconnect:
            return Response(status_code=400)
        return _Work(workers, request.url.path.removeprefix("/work/"), bytes(form))

    routes = [
        *(Route(f"/{name}", page) for name in ("", "plan", "forecast", "explore", "fit")),
        *(Route(f"/static/{path.name}", static) for path in _STATIC.iterdir()),
        *(Route(f"/work/{name}", work, methods=["POST"]) for name in actions.QUICK | actions.LONG),
    ]
    guard = Middleware(TrustedHostMiddleware, allowed_hosts=hosts)
    return Starlette(routes=routes, middleware=[guard])


def run(listener: socket.socket, hosts: Sequence[str], announce: Callable[[], None]) -> None:
    workers = Workers()

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await workers.start()
            await super().startup(sockets)
            announce()

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            await workers.close()  # first, or the server would wait for their jobs to end
            await super().shutdown(sockets)

    settings = uvicorn.Config(
        application(workers, hosts),
        log_level="warning",
        loop="asyncio",
        ws="none",
        lifespan="off",
        timeout_graceful_shutdown=3,
    )
    Server(settings).run([listener])

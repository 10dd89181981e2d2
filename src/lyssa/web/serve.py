"""`serve`: listen on this computer, and open the page."""

import asyncio
import ipaddress
import os
import socket
import sys
import threading
import webbrowser
from contextlib import suppress

from lyssa.errors import InputError

_USUAL_PORT = 8765


def serve(port: int | None = None, *, host: str = "127.0.0.1", browser: bool = True) -> None:
    """Run the web app until Ctrl-C. With no `port` it takes 8765, or a free one if that is busy."""
    try:
        from lyssa.web.application import run
    except ModuleNotFoundError as missing:
        if (missing.name or "").partition(".")[0] not in ("starlette", "uvicorn"):
            raise
        raise InputError(
            'The web app needs two more packages. In Lyssa\'s folder, run: pip install ".[web]"'
        ) from None
    with suppress(RuntimeError):
        asyncio.get_running_loop()
        raise InputError('A notebook cannot hold the web app. Run "lyssa serve" in a terminal.')
    with _listen(host, port) as listener:
        # Or each small part of an answer would wait for the last one to be acknowledged.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        bound, port = listener.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        shown = "localhost" if address.is_unspecified else f"[{bound}]" if ":" in bound else bound
        url = f"http://{shown}:{port}/"
        if not address.is_loopback:
            print(
                f"Warning: listening on {bound}. Anyone who can reach this computer can use Lyssa "
                "and keep its processors busy. There is no password, and nothing is encrypted.",
                file=sys.stderr,
            )

        def announce() -> None:
            print(f"Lyssa is at {url}  Press Ctrl-C to stop it.", flush=True)
            if browser:  # some browsers do not return until they are closed
                threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

        # A site whose name is made to point here must not be answered.
        names = [shown, host.lower(), "localhost"] if address.is_loopback else ["*"]
        with suppress(KeyboardInterrupt):
            run(listener, names, announce)


def _listen(host: str, port: int | None) -> socket.socket:
    if port is not None and not (isinstance(port, int) and 0 <= port <= 65535):
        raise InputError("Give a port from 1 to 65535, or 0 for any free one.", f"--port {port}")
    try:
        found = socket.getaddrinfo(host, 0, type=socket.SOCK_STREAM)
        family, *_, (address, *_) = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        any_port = socket.create_server((address, 0), family=family)
    except (OSError, UnicodeError):
        raise InputError(
            "This is not an address of this computer. Leave it out to use 127.0.0.1.",
            f"--host {host}",
        ) from None
    try:
        chosen = socket.create_server(
            (address, _USUAL_PORT if port is None else port), family=family
        )
    except OSError as error:
        if port is None:
            return any_port
        any_port.close()
        raise InputError(
            f"Cannot listen there: {os.strerror(error.errno or 0)}. Choose another port.",
            f"--port {port}",
        ) from None
    any_port.close()
    return chosen

"""Listen on the loopback address, and nowhere else."""

import errno
import logging
import socket
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from waitress.server import create_server

from ladderkit.netlist.errors import InputError
from ladderkit.web.routes import MOST_REQUEST_BYTES, create_app

_LOOPBACK = "127.0.0.1"
_USUAL_PORT = 8073  # the same each time, so that a bookmark keeps working
_THREADS = 8


@contextmanager
def listening(port: int | None) -> Iterator[tuple[str, Callable[[], None]]]:
    """The page's address, and a function that serves it until Ctrl-C. With no `port`, the usual one if it is free."""
    with _socket(port) as listener:
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a request that has to wait is no fault
        server = create_server(
            create_app(),
            sockets=[listener],
            threads=_THREADS,
            max_request_body_size=MOST_REQUEST_BYTES,
            channel_request_lookahead=1,  # to notice at once that the browser has hung up
        )
        yield f"http://{_LOOPBACK}:{listener.getsockname()[1]}/", server.run


def _socket(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _socket(0)
        cause = "it is in use" if error.errno == errno.EADDRINUSE else "that is not allowed"
        raise InputError(f"Cannot listen on port {port}: {cause}. Give another --port, or --port 0 for any.") from None

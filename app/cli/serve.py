"""`ladderkit serve`."""

import sys
import threading
from importlib.util import find_spec
from typing import Annotated

from ladderkit.cli.arguments import count, option
from ladderkit.cli.terminal import say
from ladderkit.interrupts import exit_on_ctrl_c
from ladderkit.netlist.errors import InputError, listing
from ladderkit.netlist.values import whole

_NEEDED = ("flask", "waitress", "plotly")


def serve(
    port: Annotated[
        str | None, option(metavar="N", help="The port to listen on, or 0 for any (8073, or any if that is taken).")
    ] = None,
    no_browser: Annotated[bool, option("--no-browser", help="Only print the page's address.")] = False,
) -> None:
    """Design in the browser, and watch the curve follow each change.

    \b
    The page is served to this computer alone. Ctrl-C stops it.
    Example:
      ladderkit serve
    """
    wanted = None if port is None else whole(count("--port", port), "--port", 0, 65535)
    if missing := [name for name in _NEEDED if find_spec(name) is None]:
        raise InputError(
            f"The page needs {listing(missing)}, which come with the extra [web]. "
            f"Run `make serve` in a clone, or: pip install {' '.join(missing)}"
        )
    import webbrowser

    from ladderkit.web.server import listening

    with listening(wanted) as (address, serve_forever):
        say(f"The page is at {address}")
        say("Press Ctrl-C to stop.")
        sys.stdout.flush()
        if not no_browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        exit_on_ctrl_c()  # the server has nothing to save, and would else wait for a search to end
        serve_forever()

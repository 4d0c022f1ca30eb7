"""Keep other sites out. Any page that the user has open can send requests to a port of this computer."""

import re

from flask import Response, abort, request

# The plotting library and the schematic style their own elements. No script runs but those served from here.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?", re.IGNORECASE)  # any port, for a tunnel


def refuse_strangers() -> None:
    """A foreign Host is a site whose name was pointed at this computer. A link to the page itself is welcome."""
    host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
    if not _OWN_HOST.fullmatch(host):
        abort(403, "This page answers only as 127.0.0.1 or localhost. Open the address that `ladderkit serve` printed.")
    is_from_elsewhere = request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
    if origin not in (None, f"http://{host}") or (is_from_elsewhere and request.path != "/"):
        abort(403, "Requests from other sites are refused.")


def add_protection(response: Response) -> Response:
    response.headers["Content-Security-Policy"] = _POLICY
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
    response.headers["Cache-Control"] = "no-cache"
    return response

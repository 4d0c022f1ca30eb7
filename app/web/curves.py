"""The numbers behind the page's plots."""

from typing import Any

import numpy as np

import ladderkit as lk
from ladderkit.analysis.grid import thinned
from ladderkit.netlist.arrays import Floats
from ladderkit.output.masks import swr
from ladderkit.output.views import deepest_db, is_wide, overview_hz, passband_hz
from ladderkit.synthesis.request.ends import ideal_end
from ladderkit.synthesis.request.mask import RETURN, checks_of
from ladderkit.synthesis.studies.measured.judging import Response
from ladderkit.synthesis.studies.remedies import stated_study

_SPREAD_BOARDS = 1000
_SPREAD_POINTS = 150  # on each plot
_MEASURED_POINTS = 4000
_HIGHEST_SWR = 1000.0  # far off any plot


def _swr(return_loss_db: Floats) -> Floats:
    return np.array([min(swr(decibels), _HIGHEST_SWR) for decibels in return_loss_db.tolist()]).round(4)


def _axis(freq_hz: Floats, *, linear: bool = False) -> dict[str, Any]:
    return {"low_hz": freq_hz[0], "high_hz": freq_hz[-1], "log": is_wide(freq_hz) and not linear}


def design_curves(design: lk.Design) -> dict[str, Any]:
    """The loss and SWR, the axes that show them well, and the mask. With an ideal end there is no SWR."""
    overview, close_up = overview_hz(design), passband_hz(design)
    freq = np.union1d(overview, close_up)
    loss_db = design.loss_db(freq)
    matches = [check for check in checks_of(design.spec, design.choice) if check.sort == RETURN]
    return {
        "freq_hz": freq,
        "loss_db": loss_db.round(4),
        "swr": None if ideal_end(design.spec) else _swr(design.return_loss_db(freq)),
        "overview": _axis(overview),
        "close_up": _axis(close_up, linear=design.spec.kind == "lowpass"),
        "deepest_db": deepest_db(design, loss_db),
        "bands": {
            "pass": [_band(band, band.loss_db) for band in design.request.passbands],
            "stop": [_band(band, band.loss_db) for band in design.request.stopbands],
            "swr": [_band(check.band, swr(check.limit_db)) for check in matches],
        },
    }


def _band(band: lk.Band, limit: float) -> dict[str, float | None]:
    return {"low_hz": band.low_hz, "high_hz": band.high_hz, "limit": limit}


def spread_curves(design: lk.Design) -> dict[str, Floats]:
    """The losses between which 98 % of boards lie."""
    freq = np.union1d(*(thinned(grid, _SPREAD_POINTS) for grid in (overview_hz(design), passband_hz(design))))
    study = stated_study(design, freq, _SPREAD_BOARDS)
    return {"freq_hz": study.freq_hz, "least_db": study.loss_db[1].round(4), "most_db": study.loss_db[99].round(4)}


def measured_curves(response: Response) -> dict[str, Floats | None]:
    loss_db, return_loss_db = response.loss_db, response.return_loss_db
    return {
        "freq_hz": thinned(response.freq_hz, _MEASURED_POINTS),
        "loss_db": None if loss_db is None else thinned(loss_db, _MEASURED_POINTS).round(4),
        "swr": None if return_loss_db is None else _swr(thinned(return_loss_db, _MEASURED_POINTS)),
    }

"""The closed forms of Tables 1, 2, 4 and 5 of Chervinskiy (2019), doi:10.32603/1993-8985-2019-22-3-5-23.

They are written out from the paper and share nothing with the ladder code, so each checks the other. docs/method.md
lists the misprints that are corrected here.
"""

from ladderkit.synthesis.closed_forms.bandpass import bandpass_magnitude
from ladderkit.synthesis.closed_forms.bandstop import bandstop_magnitude
from ladderkit.synthesis.closed_forms.paper_filter import PaperFilter
from ladderkit.synthesis.closed_forms.prototypes import bandpass_prototype, bandstop_prototype

__all__ = ["PaperFilter", "bandpass_magnitude", "bandpass_prototype", "bandstop_magnitude", "bandstop_prototype"]

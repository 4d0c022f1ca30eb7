"""Modified nodal analysis of any linear circuit, and the check against ngspice."""

from typing import TYPE_CHECKING

from ladderkit.netlist.lazy import load_on_demand

if TYPE_CHECKING:
    from ladderkit.analysis.adjoint import sensitivity
    from ladderkit.analysis.monte_carlo_runs import MonteCarloResult, monte_carlo
    from ladderkit.analysis.ngspice import NgspiceError, Validation, validate
    from ladderkit.analysis.small_signal import ACResult, ac, group_delay, input_impedance
    from ladderkit.analysis.sparameters import SParameters, s_parameters
    from ladderkit.analysis.terminations import Port
    from ladderkit.analysis.transfer import TransferFunction, transfer_function

load_on_demand(__name__)

__all__ = [
    "ACResult",
    "MonteCarloResult",
    "NgspiceError",
    "Port",
    "SParameters",
    "TransferFunction",
    "Validation",
    "ac",
    "group_delay",
    "input_impedance",
    "monte_carlo",
    "s_parameters",
    "sensitivity",
    "transfer_function",
    "validate",
]

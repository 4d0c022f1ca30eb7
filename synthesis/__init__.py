"""Responses, ladders, standard values, the search for parts, tolerance and retuning."""

from ladderkit.synthesis.build import ladder_circuit
from ladderkit.synthesis.choice import PartChoice
from ladderkit.synthesis.designer import design
from ladderkit.synthesis.eseries import standard_values
from ladderkit.synthesis.parts import Component
from ladderkit.synthesis.realise import ideal_response, realisations
from ladderkit.synthesis.result import Design
from ladderkit.synthesis.retuning import Retuning, retune
from ladderkit.synthesis.spec import Band, DesignError, FilterSpec
from ladderkit.synthesis.stock import read_stock
from ladderkit.synthesis.tolerance import ToleranceStudy, tolerance_study

__all__ = [
    "Band",
    "Component",
    "Design",
    "DesignError",
    "FilterSpec",
    "PartChoice",
    "Retuning",
    "ToleranceStudy",
    "design",
    "ideal_response",
    "ladder_circuit",
    "read_stock",
    "realisations",
    "retune",
    "standard_values",
    "tolerance_study",
]

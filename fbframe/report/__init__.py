"""The blocks from which an analysis builds what it prints and reports."""

from ._blocks import Bars, Block, Chart, Contours, Heading, Line, Points, Rule, Table, Text
from ._format import format_number
from ._reproduction import Comparison, Reproduction

__all__ = [
    "Bars",
    "Block",
    "Chart",
    "Comparison",
    "Contours",
    "Heading",
    "Line",
    "Points",
    "Reproduction",
    "Rule",
    "Table",
    "Text",
    "format_number",
]

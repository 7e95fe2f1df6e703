"""Pages that need no internet: the shell and charts that the live page and every report share."""

from pipeline.outputs.html.blocks import Block, Chart, Code, Heading, Series, Span, Table, Text, Warnings
from pipeline.outputs.html.document import write_document

__all__ = ["Block", "Chart", "Code", "Heading", "Series", "Span", "Table", "Text", "Warnings", "write_document"]

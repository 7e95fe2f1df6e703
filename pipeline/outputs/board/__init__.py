"""What the live page and ``/api/zones`` show."""

from pipeline.outputs.board.live import Board

__all__ = ["Board"]

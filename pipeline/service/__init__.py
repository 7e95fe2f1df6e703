"""The live service."""

from pipeline.service.service import Service

__all__ = ["Service"]

"""Writes a first configuration, by itself or from a plant's exports."""

from pipeline.drafting.writing import draft_config

__all__ = ["draft_config"]

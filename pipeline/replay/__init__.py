"""Recorded files through the same core as the live service."""

from pipeline.replay.running import Outcome, replay

__all__ = ["Outcome", "replay"]

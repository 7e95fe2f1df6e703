"""A simulated plant on a fast clock, through an embedded broker and the real service."""

from pipeline.demo.demo import Demo

__all__ = ["Demo"]

"""One TOML file for a plant, validated before anything connects."""

from pipeline.config.loading import load_config, parse_config
from pipeline.config.plant import Config

__all__ = ["Config", "load_config", "parse_config"]

"""Everything that yields readings. Nothing here imports from pipeline."""

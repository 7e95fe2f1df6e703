"""``python -m pipeline`` is the ``alphawatch`` command."""

from pipeline.cli.main import main

main()

"""Alpha and oxygen uptake rate from a plant's readings. The public names are listed in docs/python.md."""

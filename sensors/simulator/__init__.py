"""A simulated plant, with physics of its own."""

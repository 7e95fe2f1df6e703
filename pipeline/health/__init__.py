"""Which sensor is lying, and which process alerts are open. No socket, file or clock."""

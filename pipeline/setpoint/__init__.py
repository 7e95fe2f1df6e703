"""DO setpoint advice and what aeration costs. No socket, file or clock."""

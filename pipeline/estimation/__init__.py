"""A zone's estimate, advanced by readings. No socket, file or clock."""

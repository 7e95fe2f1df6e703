"""What ``alphawatch check`` tells an engineer before the service runs."""

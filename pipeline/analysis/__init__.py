"""Batch oxygen-transfer tests."""

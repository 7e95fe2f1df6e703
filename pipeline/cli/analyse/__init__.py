"""What `alphawatch analyse` does around the tests: reading records, and laying out results."""

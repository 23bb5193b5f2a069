"""From a radiometer's file to arrays."""

"""The inputs and studies of `init` and `demo`."""

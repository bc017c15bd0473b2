"""Oracles, problem generators and the stress runs, which the tests share."""

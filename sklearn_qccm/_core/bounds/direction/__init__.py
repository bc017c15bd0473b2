"""The bound that takes one direction out of each unit."""

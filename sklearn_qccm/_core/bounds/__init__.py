"""Lower bounds on the loss below a node, one module for each kind."""

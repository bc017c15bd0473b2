"""Good subsets without proof. They are only suggestions, which the Fitter then checks."""

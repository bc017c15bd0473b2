"""What a run is asked for. Each goal chooses the questions that it puts to a `Solver`."""

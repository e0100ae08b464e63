"""What follows from a result: its neighbours, its frontier and its margins."""

"""Flying runs, one or many, and storing what came of them."""

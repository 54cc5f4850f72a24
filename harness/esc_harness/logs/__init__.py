"""Real flights: reading their logs, scoring them, and fitting a vehicle to them."""

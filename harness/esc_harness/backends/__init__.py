"""Ways of flying a scenario. Each turns it into the same kind of trace."""

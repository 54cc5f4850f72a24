"""Released shapes in terms of today's code. Each is imported when a program first needs it."""

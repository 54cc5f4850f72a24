"""The gate between simulation and the field: what passes it is what gets bundled."""

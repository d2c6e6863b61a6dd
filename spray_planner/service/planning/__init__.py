"""Making and loading plans. This half needs no arm."""

"""From the planned edges to the valve's output, and what the valve reports back."""

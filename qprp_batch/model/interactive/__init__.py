"""What only a notebook asks of the model: a NetworkX graph as records, and an answer as text."""

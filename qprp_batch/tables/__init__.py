"""Tables in and out: their definitions, where they are kept, and reading them as people really write them."""

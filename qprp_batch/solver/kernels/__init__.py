"""What every kernel builds on: the compiler's options, the cache, the work meter and flat graphs.

Start with `jit`.
"""

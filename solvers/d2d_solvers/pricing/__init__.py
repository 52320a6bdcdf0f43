"""Methods that put a price on each pair, for `cellular` and `total`.

With "every pair is placed once" relaxed, each user and channel picks its best cluster alone, and the Hungarian
method joins users to channels. That bounds the optimum for any prices. docs/scale.md gives the argument.
"""

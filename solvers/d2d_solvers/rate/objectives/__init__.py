"""The objectives on links. Each is a short function over an engine, and so serves every solver that has one."""

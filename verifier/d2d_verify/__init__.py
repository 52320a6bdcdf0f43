"""Checks a certificate of d2dbench with NumPy alone. docs/certificates.md proves each rule.

Read files.py, problem.py, tree.py, clusters.py, channel.py and verdict.py, in that order. No number in a certificate is
trusted: whatever its splits and multipliers are, the bound holds for the network that is given.
"""

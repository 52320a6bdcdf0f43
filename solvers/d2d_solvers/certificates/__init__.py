"""Certificates: a second search, from a solver's allocation, for a tree that `d2d_verify` accepts.

Only this folder imports the verifier. It chooses splits and multipliers for the verifier's own bounds, so a fault here
can cost a proof, but cannot make a false one.
"""

"""The paper's second stage: the power game of one cluster, and how its players learn."""

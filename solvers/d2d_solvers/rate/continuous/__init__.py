"""The engines for continuous power. docs/bounds/continuous.md proves their bounds."""

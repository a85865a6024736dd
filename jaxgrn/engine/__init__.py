"""Matrices in, errors out."""

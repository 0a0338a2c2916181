"""Figures for paper and notebooks."""

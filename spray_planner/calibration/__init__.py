"""Fitting a gun to gauge readings."""

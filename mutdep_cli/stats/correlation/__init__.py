"""Pearson's r and Székely's distance correlation R."""

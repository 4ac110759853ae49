"""Figures and limits → checks, advice and a verdict."""

"""Rapid match."""

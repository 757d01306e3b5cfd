"""Diagnosing devices, exercising outputs and testing a driver."""

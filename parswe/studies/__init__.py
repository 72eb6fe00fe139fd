"""Verification, benchmarks and scaling, built on the model's public interface."""

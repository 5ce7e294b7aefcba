"""The metaheuristics as an Optuna sampler."""

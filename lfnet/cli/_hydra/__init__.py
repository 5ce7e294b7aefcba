"""Hydra takes plugins only from `hydra_plugins`, so this folder goes on its path."""

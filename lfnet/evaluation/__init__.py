"""Backtests and audits of fitted forecasters."""

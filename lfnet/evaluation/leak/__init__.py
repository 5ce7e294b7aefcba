"""What seeing the future is worth: the audit, and a look-ahead test for any function."""

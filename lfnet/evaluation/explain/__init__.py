"""What a model leaned on, from forecasts with one group of inputs altered."""

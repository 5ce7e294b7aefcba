"""The networks, in plain torch: one encoder a file, and the frame that turns it into a forecaster."""

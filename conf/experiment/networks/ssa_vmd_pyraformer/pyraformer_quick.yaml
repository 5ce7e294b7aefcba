# @package _global_
# With no search around the network, its one training can be longer.
trainer: {max_steps: 1000}

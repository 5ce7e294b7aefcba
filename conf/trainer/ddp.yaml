# All GPUs share each batch. On a machine without any, trainer.devices=N gives N processes.
defaults: [default]
devices: auto
strategy: ddp

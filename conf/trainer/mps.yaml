defaults: [default]
accelerator: mps

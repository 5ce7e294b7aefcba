defaults: [default]
accelerator: gpu # CUDA, or else MPS

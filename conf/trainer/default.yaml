# Any argument of Lightning's Trainer may be given, as trainer.gradient_clip_val=1.
max_steps: null # one for each training forecast, from 1000 to 3000, unless max_epochs is set
max_epochs: null
accelerator: auto # a CUDA GPU that works, or else the CPU
devices: 1

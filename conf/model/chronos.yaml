# A pretrained model, unblended. Needs the chronos extra.
name: chronos
pretrained: amazon/chronos-2 # a Chronos model on the Hugging Face Hub, or a folder
revision: null # a commit, tag or branch there
context: 2048 # the most steps that it reads; its time grows with them
all_weather: false # also give it the weather beyond temperature and sun, which takes time for each column
device: auto # or cpu, cuda, cuda:N, mps
blend: false
space:
  lr: null
  weight_decay: null
  context: {low: 512, high: 4096, step: 512}

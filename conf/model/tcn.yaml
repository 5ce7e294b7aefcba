# An ablation of pyraformer. The convolutions alone.
defaults: [pyraformer, _self_]
layers: 0
ise: 0

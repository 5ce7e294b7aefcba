# An ablation of pyraformer. Without the pyramid.
defaults: [pyraformer, _self_]
layers: 0

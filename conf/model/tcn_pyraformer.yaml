# An ablation of pyraformer. Without the channel gate.
defaults: [pyraformer, _self_]
ise: 0

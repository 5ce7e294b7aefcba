# An ablation of pyraformer. Without convolutions or channel gate.
defaults: [pyraformer, _self_]
tcn: []
ise: 0

# An ablation of pyraformer. Without the convolutions.
defaults: [pyraformer, _self_]
tcn: []

# An ablation of pyraformer. Every node attends to all.
defaults: [pyraformer, _self_]
neighbours: null

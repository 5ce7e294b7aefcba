tensorboard: {} # lfnet's own, with pictures

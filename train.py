"""The same as `lfnet train`: python train.py model=pyraformer decomp=ssa_vmd"""

import sys

from lfnet.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))

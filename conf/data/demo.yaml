# Victoria, Australia, 2014. Needs the demo extra.
name: demo

name: sparrow

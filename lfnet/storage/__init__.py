"""What lfnet keeps on disk: saved models, their migrations, and run folders."""

"""Where a network's stations go on a page: in line order, and on a map."""

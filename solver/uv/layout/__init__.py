"""Where whole islands go: their rotation, scale, stacks and place in the image."""

"""The UV tools on arrays: unwrap, unflip, relax and measure, and the layout of their islands."""

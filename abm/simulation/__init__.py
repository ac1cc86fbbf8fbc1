"""The individuals, the event loop, and the two engines that run them."""

"""The bayes-srgm command. Heavy imports wait until a command needs them."""

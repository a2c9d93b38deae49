"""What the headers and the values in people's files mean, in each tracker's words and in several languages."""

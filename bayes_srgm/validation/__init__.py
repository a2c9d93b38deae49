"""Whether the answers hold: backtests, comparisons and simulation studies."""

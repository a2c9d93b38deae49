"""Learning priors from earlier releases, by scoring the forecasts that each choice would have given."""
